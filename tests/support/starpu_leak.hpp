#pragma once

namespace starinv::test {

/// Has LeakSanitizer pass over the one leak of StarPU, from now on: in thousands of tasks it
/// loses a few 48-byte nodes of the priority lists in which tasks and messages wait. Does nothing
/// in a build without that sanitizer.
///
/// A line in foreign_leaks.txt cannot say this. One function that allocates them has no name in a
/// stripped library, and the library's name would match every stack that passes through StarPU.
void excuse_starpu_leak();

}  // namespace starinv::test
