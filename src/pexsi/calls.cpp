// The calls that take a plan.
#include "pexsi/failure.hpp"
#include "pexsi/mixture.hpp"
#include "pexsi/plan.hpp"
#include "starinv/pexsi/c_pexsi_interface.h"

using namespace starinv;
using namespace starinv::pexsi;

namespace {

/// The calls of PEXSI's first version take no `spin`.
constexpr double paired_spins = 2;

HostPlan* plan_at(PPEXSIPlan plan) { return reinterpret_cast<HostPlan*>(plan); }

template <class T>
T& given(T* pointer) {
  if (pointer == nullptr) fail(ErrorKind::input, "an argument is a null pointer");
  return *pointer;
}

void set_info(int* info, int status) {
  if (info == nullptr) return end_job_unless_zero(status);
  *info = status;
}

template <class Body>
void call_on(const Comm& ranks, const char* call, PPEXSIPlan plan, int* info, Body body) {
  const int status = status_of_call(call, ranks, [&] {
    if (plan == 0) fail(ErrorKind::input, "there is no plan: PPEXSIPlanInitialize has failed");
    body(*plan_at(plan));
  });
  set_info(info, status);
}

template <class Body>
void collective(const char* call, PPEXSIPlan plan, int* info, Body body) {
  call_on(plan != 0 ? plan_at(plan)->all() : Comm(), call, plan, info, body);
}

template <class Body>
void local(const char* call, PPEXSIPlan plan, int* info, Body body) {
  call_on(Comm(), call, plan, info, body);
}

template <class T>
void invert(const char* call, PPEXSIPlan plan, Symmetry symmetry, const double* a, double* inverse,
            int* info) {
  call_on(plan != 0 ? plan_at(plan)->group() : Comm(), call, plan, info, [&](HostPlan& p) {
    if (p.in_first_group())
      p.invert(reinterpret_cast<const T*>(a), symmetry, reinterpret_cast<T*>(inverse));
  });
}

void count_below(HostPlan& plan, int shifts, const double* at, double* counts) {
  if (shifts < 0) fail(ErrorKind::input, "numShift cannot be negative");
  if (shifts > 0 && (at == nullptr || counts == nullptr))
    fail(ErrorKind::input, "shiftList or inertiaList is a null pointer");
  std::ranges::copy(plan.count_below({at, static_cast<std::size_t>(shifts)}), counts);
}

DensityOptions physics(const PPEXSIOptions& options, double spin) {
  DensityOptions own = with_environment(DensityOptions{});
  own.temperature = options.temperature;
  own.spin_degeneracy = spin;
  own.free_energy_density = true;
  return own;
}

const Totals& at_mu(HostPlan& plan, const PPEXSIOptions& options, double spin, double mu) {
  DensityOptions own = physics(options, spin);
  own.mu = mu;
  plan.solve(own, options.verbosity >= 2);
  return plan.totals();
}

const Totals& with_electrons(HostPlan& plan, const PPEXSIOptions& options, double spin,
                             double electrons) {
  DensityOptions own = physics(options, spin);
  // Unless the user has set our tolerance, the host's may tighten it, as far as rounding allows.
  const double asked = options.numElectronPEXSITolerance / std::max(electrons, 1.0);
  if (own.tolerance == DensityOptions{}.tolerance && asked < own.tolerance)
    own.tolerance = std::max(asked, 1e-11);
  own.electrons = electrons;
  own.mu = plan.last_mu();
  plan.solve(own, options.verbosity >= 2);
  return plan.totals();
}

/// Also leaves a bracket of μ in the options, which hosts pass on to their next step.
const Totals& with_electrons(HostPlan& plan, PPEXSIOptions& options, double electrons) {
  const Totals& totals = with_electrons(plan, options, options.spin, electrons);
  options.muMin0 = totals.mu - options.temperature;
  options.muMax0 = totals.mu + options.temperature;
  return totals;
}

/// Returns μ. The host's `counts` may be sums over several plans, as for spins or k-points.
double interpolate(HostPlan& plan, PPEXSIOptions& options, double electrons, const double* counts) {
  const Comm& all = plan.all();
  const int groups = all.size() / plan.group().size();
  if (options.nPoints < 1) fail(ErrorKind::input, "nPoints must be positive");
  const std::span<const double> of_host(&given(counts), options.nPoints);
  const std::vector<Totals> by_rank = all.all_gather(plan.totals());
  std::vector<Point> points;
  bool summed = false;
  for (Offset at = 0; at < options.nPoints; ++at) {
    const Totals& own = by_rank[at * all.size() / options.nPoints];
    points.push_back({own.mu, of_host[at]});
    summed = summed || !(std::abs(of_host[at] - own.electrons) <= 1e-6 * own.electrons);
  }
  // On its own, a plan can do better than interpolate.
  if (!all.any(summed)) return with_electrons(plan, options, electrons).mu;
  if (groups % options.nPoints != 0)
    fail(ErrorKind::input, "{} points do not divide the {} pole groups", options.nPoints, groups);
  const Mixture mixture = mixture_for(points, electrons, options.numElectronPEXSITolerance);
  const int groups_a_point = groups / options.nPoints;
  plan.combine(mixture.weights[all.rank() / plan.group().size() / groups_a_point] / groups_a_point);
  plan.restate(mixture.mu, electrons);
  options.muMin0 = mixture.below.value_or(options.muMin0);
  options.muMax0 = mixture.above.value_or(options.muMax0);
  return mixture.mu;
}

/// Returns the matrix's energy.
template <class T>
double retrieve(const HostPlan& plan, Result which, double* values) {
  plan.retrieve(which, reinterpret_cast<T*>(values));
  return which == Result::free_energy_density ? plan.totals().free_energy
                                              : plan.totals().band_energy;
}

void not_offered(const char* call, const char* reason, int* info) {
  const int status = status_of_call(
      call, Comm(), [&] { fail(ErrorKind::input, "this call is not offered; {}", reason); });
  set_info(info, status);
}

constexpr const char* poles_are_fitted = "StarInv fits its own poles to each spectrum";

}  // namespace

// Those of the PEXSI inside ELSI, which steers its own search for μ by them.
void PPEXSISetDefaultOptions(PPEXSIOptions* options) {
  *options = {.spin = 2,
              .temperature = 0.0019,
              .deltaE = 10,
              .numPole = 20,
              .isInertiaCount = 1,
              .maxPEXSIIter = 3,
              .muMin0 = -10,
              .muMax0 = 10,
              .muInertiaTolerance = 0.05,
              .muInertiaExpansion = 0.3,
              .muPEXSISafeGuard = 0.05,
              .numElectronPEXSITolerance = 1e-10,
              .isSymbolicFactorize = 1,
              .isConstructCommPattern = 1,
              .npSymbFact = 1,
              .symmetric = 1,
              .method = 3,
              .nPoints = 2,
              .verbosity = 1};
}

PPEXSIPlan PPEXSIPlanInitialize(MPI_Comm comm, int numProcRow, int numProcCol,
                                int /*outputFileIndex*/, int* info) {
  Comm all;
  std::unique_ptr<HostPlan> plan;
  int status = status_of_call(__func__, all, [&] { all = Comm(comm); });
  if (status == 0)
    status = status_of_call(__func__, all, [&] {
      plan = std::make_unique<HostPlan>(all, Grid{numProcRow, numProcCol});
    });
  set_info(info, status);
  return status == 0 ? reinterpret_cast<PPEXSIPlan>(plan.release()) : 0;
}

extern "C" STARINV_API PPEXSIPlan f_ppexsi_plan_initialize(const MPI_Fint* comm, int numProcRow,
                                                           int numProcCol, int outputFileIndex,
                                                           int* info) {
  return PPEXSIPlanInitialize(MPI_Comm_f2c(*comm), numProcRow, numProcCol, outputFileIndex, info);
}

void PPEXSIPlanFinalize(PPEXSIPlan plan, int* info) {
  delete plan_at(plan);
  set_info(info, 0);
}

void PPEXSILoadRealHSMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/, int nrows, int /*nnz*/,
                            int nnzLocal, int numColLocal, const int* colptrLocal,
                            const int* rowindLocal, const double* HnzvalLocal, int isSIdentity,
                            const double* SnzvalLocal, int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    p.load({nrows, nnzLocal, numColLocal, colptrLocal, rowindLocal}, HnzvalLocal, isSIdentity != 0,
           SnzvalLocal);
  });
}

void PPEXSISymbolicFactorizeRealSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                                int* info) {
  local(__func__, plan, info, [&](HostPlan& p) { p.require_loaded(); });
}

void PPEXSISymbolicFactorizeRealUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                                  const double* /*AnzvalLocal*/, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    p.require_loaded();
    p.factors_transpose = options.transpose == 1;
  });
}

void PPEXSISelInvRealSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                     const double* AnzvalLocal, double* AinvnzvalLocal, int* info) {
  invert<double>(__func__, plan, Symmetry::symmetric, AnzvalLocal, AinvnzvalLocal, info);
}

void PPEXSISelInvRealUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                       const double* AnzvalLocal, double* AinvnzvalLocal,
                                       int* info) {
  invert<double>(__func__, plan, Symmetry::general, AnzvalLocal, AinvnzvalLocal, info);
}

void PPEXSIInertiaCountRealMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/, int numShift,
                                  const double* shiftList, double* inertiaList, int* info) {
  collective(__func__, plan, info,
             [&](HostPlan& p) { count_below(p, numShift, shiftList, inertiaList); });
}

void PPEXSICalculateFermiOperatorReal(PPEXSIPlan plan, PPEXSIOptions options, double mu,
                                      double /*numElectronExact*/, double* numElectronPEXSI,
                                      double* numElectronDrvMuPEXSI, int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    const Totals& totals = at_mu(p, options, paired_spins, mu);
    given(numElectronPEXSI) = totals.electrons;
    given(numElectronDrvMuPEXSI) = totals.electrons_slope;
  });
}

void PPEXSIInterpolateDMReal(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                             double /*numElectronPEXSI*/, double* NeVec, double* muPEXSI,
                             int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    given(muPEXSI) = interpolate(p, given(options), numElectronExact, NeVec);
  });
}

void PPEXSICalculateEDMCorrectionReal(PPEXSIPlan plan, PPEXSIOptions /*options*/, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) { p.totals(); });
}

void PPEXSIRetrieveRealDFTMatrix(PPEXSIPlan plan, double* DMnzvalLocal, double* EDMnzvalLocal,
                                 double* FDMnzvalLocal, double* totalEnergyH, double* totalEnergyS,
                                 double* totalFreeEnergy, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyH) = retrieve<double>(p, Result::density, DMnzvalLocal);
    given(totalEnergyS) = retrieve<double>(p, Result::energy_density, EDMnzvalLocal);
    given(totalFreeEnergy) = retrieve<double>(p, Result::free_energy_density, FDMnzvalLocal);
  });
}

void PPEXSIRetrieveRealDM(PPEXSIPlan plan, double* DMnzvalLocal, double* totalEnergyH, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyH) = retrieve<double>(p, Result::density, DMnzvalLocal);
  });
}

void PPEXSIRetrieveRealEDM(PPEXSIPlan plan, PPEXSIOptions /*options*/, double* EDMnzvalLocal,
                           double* totalEnergyS, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyS) = retrieve<double>(p, Result::energy_density, EDMnzvalLocal);
  });
}

void PPEXSIRetrieveRealFDM(PPEXSIPlan plan, PPEXSIOptions /*options*/, double* FDMnzvalLocal,
                           double* totalFreeEnergy, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalFreeEnergy) = retrieve<double>(p, Result::free_energy_density, FDMnzvalLocal);
  });
}

void PPEXSILoadComplexHSMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/, int nrows, int /*nnz*/,
                               int nnzLocal, int numColLocal, const int* colptrLocal,
                               const int* rowindLocal, const double* HnzvalLocal, int isSIdentity,
                               const double* SnzvalLocal, int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    p.load({nrows, nnzLocal, numColLocal, colptrLocal, rowindLocal},
           reinterpret_cast<const Complex*>(HnzvalLocal), isSIdentity != 0,
           reinterpret_cast<const Complex*>(SnzvalLocal));
  });
}

void PPEXSISymbolicFactorizeComplexSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                                   int* info) {
  local(__func__, plan, info, [&](HostPlan& p) { p.require_loaded(); });
}

void PPEXSISymbolicFactorizeComplexUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                                     const double* /*AnzvalLocal*/, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    p.require_loaded();
    p.factors_transpose = options.transpose == 1;
  });
}

void PPEXSISelInvComplexSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                        const double* AnzvalLocal, double* AinvnzvalLocal,
                                        int* info) {
  invert<Complex>(__func__, plan, Symmetry::symmetric, AnzvalLocal, AinvnzvalLocal, info);
}

void PPEXSISelInvComplexUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/,
                                          const double* AnzvalLocal, double* AinvnzvalLocal,
                                          int* info) {
  invert<Complex>(__func__, plan, Symmetry::general, AnzvalLocal, AinvnzvalLocal, info);
}

void PPEXSIInertiaCountComplexMatrix(PPEXSIPlan plan, PPEXSIOptions /*options*/, int numShift,
                                     const double* shiftList, double* inertiaList, int* info) {
  collective(__func__, plan, info,
             [&](HostPlan& p) { count_below(p, numShift, shiftList, inertiaList); });
}

void PPEXSICalculateFermiOperatorComplex(PPEXSIPlan plan, PPEXSIOptions options, double mu,
                                         double /*numElectronExact*/, double* numElectronPEXSI,
                                         double* numElectronDrvMuPEXSI, int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    const Totals& totals = at_mu(p, options, options.spin, mu);
    given(numElectronPEXSI) = totals.electrons;
    given(numElectronDrvMuPEXSI) = totals.electrons_slope;
  });
}

void PPEXSIInterpolateDMComplex(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                                double /*numElectronPEXSI*/, double* NeVec, double* muPEXSI,
                                int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    given(muPEXSI) = interpolate(p, given(options), numElectronExact, NeVec);
  });
}

void PPEXSICalculateEDMCorrectionComplex(PPEXSIPlan plan, PPEXSIOptions /*options*/, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) { p.totals(); });
}

void PPEXSIRetrieveComplexDFTMatrix(PPEXSIPlan plan, double* DMnzvalLocal, double* EDMnzvalLocal,
                                    double* FDMnzvalLocal, double* totalEnergyH,
                                    double* totalEnergyS, double* totalFreeEnergy, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyH) = retrieve<Complex>(p, Result::density, DMnzvalLocal);
    given(totalEnergyS) = retrieve<Complex>(p, Result::energy_density, EDMnzvalLocal);
    given(totalFreeEnergy) = retrieve<Complex>(p, Result::free_energy_density, FDMnzvalLocal);
  });
}

void PPEXSIRetrieveComplexDM(PPEXSIPlan plan, double* DMnzvalLocal, double* totalEnergyH,
                             int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyH) = retrieve<Complex>(p, Result::density, DMnzvalLocal);
  });
}

void PPEXSIRetrieveComplexEDM(PPEXSIPlan plan, PPEXSIOptions /*options*/, double* EDMnzvalLocal,
                              double* totalEnergyS, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalEnergyS) = retrieve<Complex>(p, Result::energy_density, EDMnzvalLocal);
  });
}

void PPEXSIRetrieveComplexFDM(PPEXSIPlan plan, PPEXSIOptions /*options*/, double* FDMnzvalLocal,
                              double* totalFreeEnergy, int* info) {
  local(__func__, plan, info, [&](HostPlan& p) {
    given(totalFreeEnergy) = retrieve<Complex>(p, Result::free_energy_density, FDMnzvalLocal);
  });
}

void PPEXSICalculateFermiOperatorReal3(PPEXSIPlan plan, PPEXSIOptions options,
                                       double numElectronExact, const double* mu,
                                       double* numElectronPEXSI, int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    given(numElectronPEXSI) = at_mu(p, options, options.spin, given(mu)).electrons;
    p.restate(*mu, numElectronExact);
  });
}

void PPEXSIDFTDriver(PPEXSIPlan plan, PPEXSIOptions options, double numElectronExact,
                     double* muPEXSI, double* numElectronPEXSI, double* muMinInertia,
                     double* muMaxInertia, int* numTotalInertiaIter, int* numTotalPEXSIIter,
                     int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    const Totals& totals = with_electrons(p, options, paired_spins, numElectronExact);
    given(muPEXSI) = totals.mu;
    given(numElectronPEXSI) = totals.electrons;
    given(muMinInertia) = totals.mu - options.temperature;
    given(muMaxInertia) = totals.mu + options.temperature;
    given(numTotalInertiaIter) = totals.inertia_counts;
    given(numTotalPEXSIIter) = totals.rounds;
  });
}

void PPEXSIDFTDriver2(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                      double* muPEXSI, double* numElectronPEXSI, int* numTotalInertiaIter,
                      int* info) {
  collective(__func__, plan, info, [&](HostPlan& p) {
    const Totals& totals = with_electrons(p, given(options), numElectronExact);
    given(muPEXSI) = totals.mu;
    given(numElectronPEXSI) = totals.electrons;
    given(numTotalInertiaIter) = totals.inertia_counts;
  });
}

void PPEXSIDFTDriver2_Deprecate(PPEXSIPlan /*plan*/, PPEXSIOptions /*options*/,
                                double /*numElectronExact*/, double* /*muPEXSI*/,
                                double* /*numElectronPEXSI*/, double* /*muMinInertia*/,
                                double* /*muMaxInertia*/, int* /*numTotalInertiaIter*/, int* info) {
  not_offered(__func__, "use PPEXSIDFTDriver2", info);
}

void PPEXSIGetPoleDM(double* /*zshift*/, double* /*zweight*/, int /*Npole*/, double /*temp*/,
                     double /*gap*/, double /*deltaE*/, double /*mu*/) {
  not_offered(__func__, poles_are_fitted, nullptr);
}

void PPEXSIGetPoleEDM(double* /*zshift*/, double* /*zweight*/, int /*Npole*/, double /*temp*/,
                      double /*gap*/, double /*deltaE*/, double /*mu*/) {
  not_offered(__func__, poles_are_fitted, nullptr);
}

void PPEXSIGetPoleFDM(double* /*zshift*/, double* /*zweight*/, int /*Npole*/, double /*temp*/,
                      double /*gap*/, double /*deltaE*/, double /*mu*/) {
  not_offered(__func__, poles_are_fitted, nullptr);
}
