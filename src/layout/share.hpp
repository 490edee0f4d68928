#pragma once

#include "layout/plan.hpp"

namespace starinv {

/// Which subtrees a rank gets beside the top.
enum class Share { own, all };

/// Each rank's share of rank 0's plan. Collective.
std::shared_ptr<Plan> share_plan(const std::shared_ptr<const Plan>& whole, Share share,
                                 const Comm& comm);

}  // namespace starinv
