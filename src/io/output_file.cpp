#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>
#include <random>

#include "base/comm.hpp"
#include "base/fail.hpp"
#include "io/descriptor.hpp"
#include "io/numbers.hpp"
#include "io/selection.hpp"
#include "starinv/io.hpp"

namespace starinv {
namespace {

namespace fs = std::filesystem;
using io::Descriptor;

bool is_open_on(int descriptor, const fs::path& path) {
  struct stat open {};
  struct stat named {};
  return fstat(descriptor, &open) == 0 && stat(path.c_str(), &named) == 0 &&
         open.st_dev == named.st_dev && open.st_ino == named.st_ino;
}

/// Links in /proc, such as the one behind /dev/stdout, stand for open files and not for names.
bool is_in_proc(const fs::path& path) { return path.native().starts_with("/proc/"); }

/// The absolute name behind all symbolic links, which need not exist.
fs::path resolved(fs::path path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  path = fs::absolute(path, ignored);
  for (int link = 0; link < most_links; ++link) {
    path = fs::weakly_canonical(path.parent_path(), ignored) / path.filename();
    if (is_in_proc(path) || !fs::is_symlink(path, ignored)) break;
    path = path.parent_path() / fs::read_symlink(path, ignored);
  }
  return path;
}

[[noreturn]] void fail_to_open(const std::string& path) {
  const bool machine = errno == ENOSPC || errno == EDQUOT || errno == EIO || errno == EMFILE;
  fail(machine ? ErrorKind::system : ErrorKind::input, "cannot write {}: {}", path,
       io::last_failure());
}

}  // namespace

/// Only rank 0 has a file. It is a stream, a file with no name, or one named `temporary`.
struct OutputFile::State {
  std::string path;
  MPI_Comm communicator;
  Comm comm;
  bool standard_output = false;
  Descriptor file;
  fs::path target;  ///< Empty for a stream.
  fs::path temporary;

  State(std::string name, MPI_Comm handle)
      : path(std::move(name)), communicator(handle), comm(handle) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    if (!temporary.empty()) unlink(temporary.c_str());
  }

  void open_any() {
    if (path.empty()) fail(ErrorKind::input, "the name of an output file is empty");
    if (path == "-") return share(STDOUT_FILENO);
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (!exists && errno != ENOENT) fail_to_open(path);
    const fs::path name = resolved(path);
    if (is_in_proc(name)) {
      const auto number =
          static_cast<int>(io::parse_integer(name.filename().native()).value_or(-1));
      if (is_open_on(number, path)) return share(number);
    }
    if (is_in_proc(name) || !name.has_filename() || (exists && !S_ISREG(old.st_mode))) {
      return adopt(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
    }
    if (exists && faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0) fail_to_open(path);
    target = name;
    if (!target.is_absolute()) fail_to_open(path);
    open_beside_target();
    if (exists) inherit(old);
  }

  void adopt(int descriptor) {
    if (descriptor < 0) fail_to_open(path);
    file = Descriptor(descriptor);
  }

  /// Writes at the descriptor's own position, as a redirection expects.
  void share(int descriptor) {
    if ((fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) {
      fail(ErrorKind::input, "cannot write {}: it is open only for reading", path);
    }
    adopt(fcntl(descriptor, F_DUPFD_CLOEXEC, 0));
    standard_output = descriptor == STDOUT_FILENO;
  }

  fs::path fresh_name() const {
    std::random_device random;
    return target.parent_path() / fmt::format(".starinv-{:08x}{:08x}", random(), random());
  }
  std::string link_to_file() const { return fmt::format("/proc/self/fd/{}", file.get()); }

  /// A file with no name vanishes however the process ends, but not every file system has them.
  void open_beside_target() {
    file = Descriptor(open(target.parent_path().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666));
    if (file && is_open_on(file.get(), link_to_file())) return;
    const fs::path name = fresh_name();
    adopt(open(name.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666));
    temporary = name;
  }

  /// As far as this user and this file system allow.
  void inherit(const struct stat& old) const {
    if (fchown(file.get(), old.st_uid, old.st_gid) != 0)
      std::ignore = fchown(file.get(), -1, old.st_gid);
    fchmod(file.get(), old.st_mode & 0777);
  }

  bool replaces(const std::string& other) const {
    std::error_code ignored;
    if (target.empty())
      return fs::is_regular_file(link_to_file(), ignored) && is_open_on(file.get(), other);
    if (other == "-") return is_open_on(STDIN_FILENO, target) || is_open_on(STDOUT_FILENO, target);
    return target == resolved(other) || fs::equivalent(target, other, ignored);
  }

  void finish() {
    if (!file) return;
    if (!target.empty() && temporary.empty()) {
      const fs::path name = fresh_name();
      check(linkat(AT_FDCWD, link_to_file().c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW));
      temporary = name;
    }
    // A network file system may report a full disk only here.
    check(close(file.release()));
  }

  void check(int status) const {
    if (status != 0) fail(ErrorKind::system, "cannot write {}: {}", path, io::last_failure());
  }

  /// Runs step() on rank 0. Once a step has failed the file is incomplete, and all later ones fail.
  template <class Step>
  void advance(Step&& step) {
    if (std::exchange(failed, true))
      fail(ErrorKind::system, "cannot write {} after an earlier failure", path);
    comm.together([&] {
      if (comm.root()) step();
    });
    failed = false;
  }
  bool failed = false;
};

OutputFile::OutputFile(const std::string& path, MPI_Comm communicator)
    : state_(std::make_unique<State>(path, communicator)) {
  state_->advance([&] { state_->open_any(); });
  state_->comm.broadcast_value(state_->standard_output);
}

OutputFile::OutputFile(OutputFile&&) noexcept = default;
OutputFile& OutputFile::operator=(OutputFile&&) noexcept = default;
OutputFile::~OutputFile() = default;

const std::string& OutputFile::path() const { return state_->path; }
MPI_Comm OutputFile::communicator() const { return state_->communicator; }
bool OutputFile::is_standard_output() const { return state_->standard_output; }

void OutputFile::require_distinct_from(const std::string& other) const {
  state_->comm.together([&] {
    if (!state_->comm.root() || !state_->replaces(io::selection_in(other).file)) return;
    fail(ErrorKind::input,
         "the output {} would overwrite {}, which this run also uses: choose another name", path(),
         other);
  });
}

void OutputFile::write(std::string_view bytes) {
  state_->advance([&] {
    if (!state_->file) fail(ErrorKind::input, "cannot write {}: it is already finished", path());
    state_->file.write_all(bytes, path() == "-" ? "standard output" : path());
  });
}

void OutputFile::finish() {
  state_->advance([&] { state_->finish(); });
}

void OutputFile::commit() {
  state_->advance([&] {
    state_->finish();
    if (state_->temporary.empty()) return;
    state_->check(rename(state_->temporary.c_str(), state_->target.c_str()));
    state_->temporary.clear();
  });
}

}  // namespace starinv
