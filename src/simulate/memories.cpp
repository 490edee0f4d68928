#include "simulate/memories.hpp"

#include <algorithm>

namespace starinv {

void Memories::forget(Index datum, double now) {
  catch_up(now);
  if (data_[datum].stored) bring_to_host(datum, now);
  for (int place = 0; place < count(devices_); ++place) discard(datum, place);
}

Offset Memories::missing_bytes(std::span<const Use> uses, int place) const {
  Offset bytes = 0;
  for (const Use& use : uses) bytes += is_missing(use, place) ? data_[use.datum].bytes : 0;
  return bytes;
}

double Memories::transfer_seconds(std::span<const Use> uses, int place) const {
  double seconds = 0;
  for (const Use& use : uses) {
    if (!is_missing(use, place)) continue;
    const bool through_host = place != host && data_[use.datum].newest_on != host;
    seconds += (through_host ? 2 : 1) * seconds_for(use.datum);
  }
  return seconds;
}

void Memories::prefetch(std::span<const Use> uses, int place, int priority, double now) {
  catch_up(now);
  for (const Use& use : uses) {
    if (!is_missing(use, place)) continue;
    if (place == host) {
      bring_to_host(use.datum, now);
    } else {
      devices_[place].prefetches.push({priority, now, use.datum});
      devices_[place].asked_for.insert(use.datum);
    }
  }
}

double Memories::acquire(std::span<const Use> uses, int place, double now) {
  catch_up(now);
  double ready = now;
  for (const Use& use : uses) {
    if (place != host) {
      Copy& copy = *bring(use, place, now, Urgency::fetch);
      ++copy.users;
      ready = std::max(ready, copy.valid_from);
    } else if (use.mode != Mode::write) {
      ready = std::max(ready, bring_to_host(use.datum, now));
    }
    if (use.mode == Mode::read) continue;
    for (int other = 0; other < count(devices_); ++other) {
      if (other != place) discard(use.datum, other);
    }
    data_[use.datum].newest_on = place;
  }
  return ready;
}

void Memories::release(std::span<const Use> uses, int place) {
  if (place == host) return;
  for (const Use& use : uses) --devices_[place].copy_of.at(use.datum)->users;
}

double Memories::flush(double now) {
  double end = now;
  for (const Accelerator& device : devices_) {
    for (const Copy& copy : device.copies) {
      if (data_[copy.datum].stored) bring_to_host(copy.datum, now);
    }
    end = std::max(end, device.down_free);
  }
  return end;
}

double Memories::seconds_for(Index datum) const {
  return accelerator_latency + static_cast<double>(data_[datum].bytes) / cluster_.gpu_bandwidth;
}

bool Memories::is_missing(const Use& use, int place) const {
  if (use.mode == Mode::write) return false;
  if (place == host) return data_[use.datum].newest_on != host;
  const Accelerator& device = devices_[place];
  return !device.copy_of.contains(use.datum) && !device.asked_for.contains(use.datum);
}

double Memories::bring_to_host(Index datum, double now) {
  Datum& own = data_[datum];
  if (own.newest_on != host) {
    double& link = devices_[own.newest_on].down_free;
    own.on_host_from = link = std::max(now, link) + seconds_for(datum);
    own.newest_on = host;
  }
  return std::max(now, own.on_host_from);
}

// Null if a prefetch finds no room. A fetch always does, since an accelerator holds at most two
// tasks, of a third of its memory each.
Memories::Copy* Memories::bring(const Use& use, int place, double now, Urgency urgency) {
  Accelerator& device = devices_[place];
  const bool early = urgency == Urgency::prefetch;
  if (const auto known = device.copy_of.find(use.datum); known != device.copy_of.end()) {
    device.copies.splice(device.copies.end(), device.copies, known->second);
    known->second->prefetched = early;
    return &*known->second;
  }
  const Offset bytes = data_[use.datum].bytes;
  double time = now;
  for (auto next = device.copies.begin();
       static_cast<double>(device.bytes + bytes) > cluster_.gpu_memory;) {
    if (early && (next == device.copies.end() || next->prefetched)) return nullptr;
    STARINV_ASSERT(next != device.copies.end());
    const Copy victim = *next++;
    if (victim.users > 0) continue;
    if (data_[victim.datum].newest_on == place) time = bring_to_host(victim.datum, now);
    discard(victim.datum, place);
  }
  if (use.mode != Mode::write) {
    time = device.up_free =
        std::max({time, bring_to_host(use.datum, now), device.up_free}) + seconds_for(use.datum);
  }
  device.bytes += bytes;
  device.asked_for.erase(use.datum);
  device.copies.push_back({.datum = use.datum, .valid_from = time, .prefetched = early});
  device.copy_of.emplace(use.datum, std::prev(device.copies.end()));
  return &device.copies.back();
}

void Memories::discard(Index datum, int place) {
  Accelerator& device = devices_[place];
  device.asked_for.erase(datum);
  if (const auto known = device.copy_of.extract(datum)) {
    device.bytes -= data_[datum].bytes;
    device.copies.erase(known.mapped());
  }
}

// Carries out the prefetches that the links have had time to start since the last call.
void Memories::catch_up(double now) {
  for (int place = 0; place < count(devices_); ++place) {
    Accelerator& device = devices_[place];
    while (!device.prefetches.empty() && device.up_free < now) {
      const Prefetch next = device.prefetches.top();

      if (device.asked_for.contains(next.datum) &&
          bring({next.datum, Mode::read}, place, caught_up_, Urgency::prefetch) == nullptr)
        break;
      device.prefetches.pop();
    }
  }
  caught_up_ = now;
}

}  // namespace starinv
