#include "io/source.hpp"

#include <algorithm>
#include <cstring>

#include "base/fail.hpp"
#include "io/archive.hpp"
#include "io/deflate.hpp"
#include "io/members.hpp"

namespace starinv::io {
namespace {

constexpr int most_layers = 6;

/// Beyond ASCII, only the characters that the text reader gives a meaning are kept.
void append_character(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
  } else {
    text += code == 0xfeff ? "" : code == 0xa0 ? " " : code == 0x2212 ? "-" : "?";
  }
}

Bytes narrowed(const Bytes& wide) {
  const auto [width, big_endian] = encoding_of(wide.piece(0, head_bytes));
  Bytes narrow = wide.successor();
  for (Offset at = 0; at < wide.size(); at += chunk_bytes) {
    std::string units = wide.piece(at, chunk_bytes);
    std::string text;
    for (auto unit = units.begin(); units.end() - unit >= width; unit += width) {
      if (big_endian) std::reverse(unit, unit + width);
      std::uint32_t code = 0;
      std::memcpy(&code, &*unit, width);
      append_character(text, code);
    }
    narrow.append(text);
  }
  return narrow;
}

Bytes gunzipped(const Bytes& packed) {
  Inflater data(packed, 0, packed.size(), name_of(Content::gzip));
  Bytes plain = packed.successor();
  UnpackLimit(packed).unpack(data, plain);
  return plain;
}

/// Empty if there is no such member.
Bytes unpacked_member(const Bytes& archive, Content content, std::size_t member) {
  ArchiveReader reader(archive, content);
  for (std::size_t k = 0; k <= member; ++k) {
    if (!reader.next_member()) return archive.successor();
  }
  UnpackLimit limit(archive);
  return reader.unpack(limit);
}

std::string printable(std::string name) {
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return name;
}

std::string listed(const std::vector<Candidate>& all, const std::vector<std::size_t>& some) {
  constexpr std::size_t most = 20;
  std::string list;
  for (std::size_t k = 0; k < std::min(some.size(), most); ++k)
    list += (k == 0 ? "" : ", ") + printable(all[some[k]].name);
  return some.size() > most ? fmt::format("{} and {} more", list, some.size() - most) : list;
}

template <class Test>
std::vector<std::size_t> those(const std::vector<Candidate>& all, Test&& test) {
  std::vector<std::size_t> some;
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (test(all[k])) some.push_back(k);
  }
  return some;
}

}  // namespace

ByteSource::ByteSource(const Selection& selection, MessageHandler on_message)
    : Bytes(selection.file), wanted_(selection.name), on_message_(std::move(on_message)) {
  for (int layers = 0; unwrap(); ++layers) {
    if (layers == most_layers)
      fail(ErrorKind::input, "{} is packed in more than {} layers", name(), most_layers);
  }
}

bool ByteSource::unwrap() {
  if (size() == 0) fail(ErrorKind::input, "{} is empty", name());
  content_ = content_of(piece(0, head_bytes));
  Bytes& bytes = *this;
  switch (content_) {
    case Content::wide_text:
      bytes = narrowed(bytes);
      return true;
    case Content::gzip:
      bytes = gunzipped(bytes);
      return true;
    case Content::bzip2:
    case Content::xz:
    case Content::zstd:
      bytes = unpacked_member(bytes, content_, 0);
      return true;
    case Content::tar:
    case Content::zip:
      return enter_archive();
    case Content::unknown:
      fail(ErrorKind::input,
           "{} is not text, and has no header of PEXSI, ELSI, PETSc, MATLAB 5 or later, SciPy's "
           "save_npz or an archive at offset 0",
           name());
    default:
      return false;
  }
}

bool ByteSource::enter_archive() {
  const std::vector<Candidate> members = members_of(*this, content_);
  const auto is_array = [](const Candidate& member) { return member.name.ends_with(".npy"); };
  if (content_ == Content::zip && std::all_of(members.begin(), members.end(), is_array)) {
    content_ = Content::npz;
    return false;
  }
  Bytes& bytes = *this;
  bytes = unpacked_member(bytes, content_, choose(members, "square matrix"));
  return true;
}

std::vector<std::size_t> ByteSource::take_wanted(const std::vector<Candidate>& candidates) {
  // A name may have colons of its own, and what follows it chooses within the candidate.
  for (std::size_t end = wanted_.size(); end != std::string::npos && end > 0;
       end = wanted_.rfind(':', end - 1)) {
    const std::string wanted = wanted_.substr(0, end);
    auto found = those(candidates, [&](const Candidate& one) { return one.name == wanted; });
    // tar appends a newer version of a file.
    if (!found.empty()) found.erase(found.begin(), found.end() - 1);
    if (found.empty())
      found =
          those(candidates, [&](const Candidate& one) { return base_name(one.name) == wanted; });
    if (found.empty()) continue;
    wanted_.erase(0, end + 1);
    return found;
  }
  return {};
}

std::size_t ByteSource::choose(const std::vector<Candidate>& candidates, std::string_view kind) {
  const bool named = !wanted_.empty();
  const auto found = named ? take_wanted(candidates)
                           : those(candidates, [](const Candidate& one) { return one.likely; });
  if (found.empty()) {
    const auto all = those(candidates, [](const Candidate&) { return true; });
    fail(ErrorKind::input, "{} holds no {}{}{}", name(), kind,
         named ? fmt::format(" called '{}'", wanted_) : "",
         all.empty() ? "" : "; it holds " + listed(candidates, all));
  }
  const std::string first = fmt::format("{}:{}", name(), printable(candidates[found[0]].name));
  if (found.size() > 1) {
    fail(ErrorKind::input, "{} holds several matrices: {}. Choose one after a colon, as in {}",
         name(), listed(candidates, found), first);
  }
  if (!named && candidates.size() > 1) {
    const Candidate* chosen = &candidates[found[0]];
    note(
        Severity::note,
        fmt::format("reading {}, and not {}; a name after a colon chooses, as in {}",
                    listed(candidates, found),
                    listed(candidates,
                           those(candidates, [&](const Candidate& one) { return &one != chosen; })),
                    first));
  }
  rename(first);
  return found[0];
}

void ByteSource::require_no_choice_left() const {
  if (wanted_.empty()) return;
  fail(ErrorKind::input, "{} has no parts, so ':{}' chooses nothing", name(), wanted_);
}

void ByteSource::note(Severity severity, std::string_view text) const {
  if (on_message_) on_message_(severity, fmt::format("{}: {}", name(), text));
}

}  // namespace starinv::io
