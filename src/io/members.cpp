#include "io/members.hpp"

#include <algorithm>

#include "io/archive.hpp"
#include "io/numbers.hpp"
#include "io/text.hpp"

namespace starinv::io {
namespace {

/// Every text format has a line of several numbers near its top. In Matrix Market it gives the
/// sizes.
bool resembles_square_matrix(std::string_view head) {
  if (is_packed(head, Packing::compressed) || is_packed(head, Packing::archive)) return true;
  if (const Content content = content_of(head); content != Content::text)
    return content != Content::other;
  std::string text = lower_case(head);
  const bool has_banner = text.find("%matrixmarket") != std::string::npos;
  std::replace(text.begin(), text.end(), '\r', '\n');
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == ',' || c == ';' || c == '"'; }, ' ');
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    const std::vector<std::string_view> words = data_words(line);
    if (words.size() >= 2 && parse_integer(words[0]) && parse_integer(words[1]))
      return !has_banner || parse_integer(words[0]) == parse_integer(words[1]);
  }
  return has_banner;
}

/// "name" for "name/name.mtx", and else nothing.
std::string_view name_of_own_folder(std::string_view path) {
  const std::string_view file = base_name(path);
  if (file.size() == path.size()) return {};
  const std::string_view folder = base_name(path.substr(0, path.size() - file.size() - 1));
  return file.starts_with(std::string(folder) + '.') ? folder : std::string_view();
}

/// The SuiteSparse collection puts name/name.mtx beside name/name_b.mtx and the like.
void pass_over_companions(std::vector<Candidate>& members) {
  const auto main = std::find_if(members.begin(), members.end(), [](const Candidate& member) {
    return member.likely && !name_of_own_folder(member.name).empty();
  });
  if (main == members.end()) return;
  const std::string_view name = name_of_own_folder(main->name);
  const std::string prefix =
      main->name.substr(0, main->name.size() - base_name(main->name).size() + name.size()) + '_';
  for (Candidate& member : members) member.likely &= !member.name.starts_with(prefix);
}

}  // namespace

std::vector<Candidate> members_of(const Bytes& archive) {
  std::vector<Candidate> members;
  UnpackLimit limit(archive);
  ArchiveReader reader(archive, Packing::archive);
  while (const std::optional<std::string> path = reader.next_member()) {
    const std::string_view head = reader.next();
    limit.spend(head.size(), reader.used());
    // macOS adds a hidden twin to each file.
    const bool hidden = base_name(*path).starts_with("._");
    members.push_back(
        {path->substr(path->starts_with("./") ? 2 : 0), !hidden && resembles_square_matrix(head)});
  }
  if (members.size() == 1) members[0].likely = true;
  pass_over_companions(members);
  return members;
}

}  // namespace starinv::io
