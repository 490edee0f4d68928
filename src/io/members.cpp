#include "io/members.hpp"

#include <algorithm>
#include <map>

#include "io/archive.hpp"
#include "io/numbers.hpp"
#include "io/text.hpp"

namespace starinv::io {
namespace {

/// Every text format has a line of several numbers near its top. In Matrix Market it gives the
/// sizes.
bool resembles_matrix(std::string_view head, const Expected& expected) {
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
    if (words.size() < 2) continue;
    const auto rows = parse_integer(words[0]);
    const auto columns = parse_integer(words[1]);
    if (rows && columns) return !has_banner || expected.is_likely(*rows, *columns);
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

Members members_of(const Bytes& archive, const Expected& expected) {
  Members members;
  std::map<std::string, std::size_t> numbers;
  std::map<std::string, std::string> links;
  const auto put = [&](Candidate member, std::size_t place) {
    // tar appends a newer version of a file.
    const std::size_t number = numbers.emplace(member.name, numbers.size()).first->second;
    members.candidates.resize(numbers.size());
    members.places.resize(numbers.size());
    members.candidates[number] = std::move(member);
    members.places[number] = place;
  };
  UnpackLimit limit(archive);
  ArchiveReader reader(archive, Packing::archive);
  for (std::size_t place = 0; const std::optional<std::string> path = reader.next_member();
       ++place) {
    links.erase(*path);
    if (!reader.link().empty()) {
      links[*path] = reader.link();
      continue;
    }
    const std::string_view head = reader.next();
    limit.spend(head.size(), reader.used());
    // macOS adds a hidden twin to each file.
    const bool hidden = base_name(*path).starts_with("._");
    put({*path, !hidden && resembles_matrix(head, expected)}, place);
  }
  // A link is another name for a matrix, and no other matrix. Links may lead in a circle.
  for (const auto& [path, first] : links) {
    constexpr int most_hops = 8;
    std::string target = first;
    for (int hop = 0; hop < most_hops && links.contains(target); ++hop) target = links.at(target);
    if (numbers.contains(target)) put({path, false}, members.places[numbers.at(target)]);
  }
  pass_over_companions(members.candidates);
  return members;
}

}  // namespace starinv::io
