#include "io/source.hpp"

#include <iconv.h>

#include <algorithm>
#include <cstring>

#include "base/fail.hpp"
#include "io/archive.hpp"
#include "io/deflate.hpp"
#include "io/members.hpp"

namespace starinv::io {
namespace {

constexpr int most_layers = 6;

/// In UTF-8.
Bytes decoded(const Bytes& wide, const char* encoding) {
  const iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1)
    fail(ErrorKind::system, "cannot decode {}: {}", encoding, last_failure());
  const std::unique_ptr<void, int (*)(iconv_t)> decoder(opened, iconv_close);
  Bytes narrow = wide.successor();
  std::string text(2 * chunk_bytes, 0);
  for (Offset at = 0; at < wide.size();) {
    std::string units = wide.piece(at, chunk_bytes);
    char *from = units.data(), *to = text.data();
    std::size_t left = units.size(), room = text.size();
    iconv(opened, &from, &left, &to, &room);
    if (left == units.size())
      fail(ErrorKind::input, "{}, offset {}: this is not {}", wide.name(), at, encoding);
    at += from - units.data();
    narrow.append({text.data(), to});
  }
  return narrow;
}

Bytes gunzipped(const Bytes& packed) {
  Inflater data(packed, 0, packed.size(), "gzip");
  Bytes plain = packed.successor();
  UnpackLimit(packed).unpack(data, plain);
  return plain;
}

/// Empty if there is no such member.
Bytes unpacked_member(const Bytes& archive, Packing packing, std::size_t member) {
  ArchiveReader reader(archive, packing);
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

ByteSource::ByteSource(const Selection& selection, MessageHandler on_message, Expected expected)
    : Bytes(selection.file),
      wanted_(selection.name),
      on_message_(std::move(on_message)),
      expected_(expected) {
  for (int layers = 0; unwrap(); ++layers) {
    if (layers == most_layers)
      fail(ErrorKind::input, "{} is packed in more than {} layers", name(), most_layers);
  }
}

bool ByteSource::unwrap() {
  if (size() == 0) fail(ErrorKind::input, "{} is empty", name());
  const std::string head = piece(0, head_bytes);
  content_ = content_of(head);
  Bytes& bytes = *this;
  if (content_ == Content::utf16 || content_ == Content::utf32) {
    bytes = decoded(bytes, content_ == Content::utf16 ? "UTF-16" : "UTF-32");
  } else if (content_ == Content::gzip) {
    bytes = gunzipped(bytes);
  } else if (content_ != Content::text && content_ != Content::other) {
    return false;
  } else if (is_packed(head, Packing::compressed)) {
    bytes = unpacked_member(bytes, Packing::compressed, 0);
  } else {
    return content_ == Content::other && enter_archive();
  }
  return true;
}

bool ByteSource::enter_archive() {
  Bytes& bytes = *this;
  if (!is_packed(piece(0, head_bytes), Packing::archive)) {
    fail(ErrorKind::input,
         "{} is not text, and has no header of PEXSI, ELSI, PETSc, MATLAB 5 or later, SciPy's "
         "save_npz or an archive at offset 0. Text in UTF-16 needs a byte-order mark",
         name());
  }
  const auto [members, places] = members_of(bytes, expected_);
  const auto is_array = [](const Candidate& member) { return member.name.ends_with(".npy"); };
  if (!members.empty() && std::ranges::all_of(members, is_array)) {
    content_ = Content::npz;
    return false;
  }
  bytes = unpacked_member(bytes, Packing::archive, places[choose(members, "matrix")]);
  return true;
}

std::vector<std::size_t> ByteSource::take_wanted(const std::vector<Candidate>& candidates) {
  // A name may have colons of its own, and what follows it chooses within the candidate.
  for (std::size_t end = wanted_.size(); end != std::string::npos && end > 0;
       end = wanted_.rfind(':', end - 1)) {
    const std::string wanted = wanted_.substr(0, end);
    auto found = those(candidates, [&](const Candidate& one) { return one.name == wanted; });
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
  const auto found = named ? take_wanted(candidates) : those(candidates, [&](const Candidate& one) {
    return one.likely || candidates.size() == 1;
  });
  if (found.empty()) {
    const auto all = those(candidates, [](const Candidate&) { return true; });
    fail(ErrorKind::input, "{} holds no {} {}{}{}", name(), expected_.shape(), kind,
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
