#pragma once

namespace starinv {

/// How a stored block serves a reader of Z: as it stands, reflected across the diagonal, or both.
enum class Reading { direct, reflected, both };

}  // namespace starinv
