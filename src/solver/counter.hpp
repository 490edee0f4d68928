// The sink behind a prediction.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <unordered_map>

#include "codelets/task.hpp"
#include "runtime/backlog.hpp"
#include "runtime/window.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// The most bytes that can come to a rank before it has posted their receives.
class Unexpected {
 public:
  explicit Unexpected(int threads) : batches_(threads) {}

  void add(int from, Offset bytes) { batches_.add(from, bytes); }
  void end_stage() {
    for (const MessageBatch& batch : batches_.close()) senders_[batch.peer].add(batch.bytes);
  }

  Offset bytes() const {
    std::map<int, Sender> senders = senders_;
    Offset all = 0;
    for (const auto& [peer, batch] : batches_.open()) {
      senders[peer].add(batch.bytes);
      all += senders[peer].most;
    }
    return all;
  }

 private:
  struct Sender {
    std::array<Offset, Backlog::most_batches + 1> latest{};
    Offset most = 0;

    void add(Offset batch) {
      std::shift_left(latest.begin(), latest.end(), 1);
      latest.back() = batch;
      most = std::max(most, std::reduce(latest.begin(), latest.end()));
    }
  };

  Batches batches_;
  std::map<int, Sender> senders_;
};

/// Counts one rank's tasks and messages, and the most workspace that it can hold at once.
class Counter final : public Sink {
 public:
  Counter(Prediction& totals, Offset scalar_bytes, int workers)
      : totals_(totals), scalar_bytes_(scalar_bytes), window_(workers), unexpected_(workers) {}

  Offset workspace_bytes() const {
    return std::min(
        all_lasting_ + all_transient_,
        peak_lasting_ + std::min(all_transient_, window_.bytes()) + unexpected_.bytes());
  }

  void set_priority(int /*priority*/) override {}
  void submit(Task task) override {
    ++totals_.tasks[task.codelet->step];
    for (const Access& access : task.accesses) {
      if (access.mode == Mode::write) create(access.data);
    }
  }
  void send(const Data& data, int /*to*/) override {
    ++totals_.messages;
    totals_.bytes_sent += data.size * scalar_bytes_;
  }
  void receive(const Data& data, int from) override {
    create(data);
    unexpected_.add(from, data.size * scalar_bytes_);
  }
  void drop(Key key) override {
    if (const auto node = lasting_.extract(key.hash())) lasting_bytes_ -= node.mapped();
  }
  void end_stage(StageEnd /*how*/) override {
    unexpected_.end_stage();
    all_transient_ += stage_bytes_;
    window_.end_stage(std::exchange(stage_bytes_, 0));
  }

 private:
  void create(const Data& data) {
    if (data.offset >= 0) return;
    const Offset bytes = data.size * scalar_bytes_;
    (data.lasting ? lasting_bytes_ : stage_bytes_) += bytes;
    if (!data.lasting) return;
    lasting_[data.hash()] = bytes;
    all_lasting_ += bytes;
    peak_lasting_ = std::max(peak_lasting_, lasting_bytes_);
  }

  Prediction& totals_;
  Offset scalar_bytes_;
  Window window_;
  Unexpected unexpected_;
  std::unordered_map<std::int64_t, Offset> lasting_;
  Offset lasting_bytes_ = 0;
  Offset peak_lasting_ = 0;
  Offset stage_bytes_ = 0;
  Offset all_lasting_ = 0;
  Offset all_transient_ = 0;
};

}  // namespace starinv
