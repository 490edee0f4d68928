#pragma once

namespace starinv {

/// After a `fence`, a rank starts nothing until all that came before has ended.
enum class StageEnd { open, fence };

}  // namespace starinv
