/* StarInv under the names of PEXSI 2.0's C interface; docs/how-to/pexsi.md is its manual.
 *
 * Indices count from 1, and a complex number is two doubles. Calls are collective over the plan's
 * ranks unless marked. They set `info` to 0, or else to one of the statuses of starinv.h and write
 * the cause to standard error. */
#ifndef STARINV_C_PEXSI_INTERFACE_H
#define STARINV_C_PEXSI_INTERFACE_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef intptr_t PPEXSIPlan;

/* Only spin, temperature, numElectronPEXSITolerance, transpose, nPoints and verbosity are read. */
typedef struct {
  double spin, temperature, gap, deltaE;
  int numPole, isInertiaCount, maxPEXSIIter;
  double muMin0, muMax0, mu0, muInertiaTolerance, muInertiaExpansion, muPEXSISafeGuard,
      numElectronPEXSITolerance;
  int matrixType, isSymbolicFactorize, isConstructCommPattern, solver, symmetricStorage, ordering,
      rowOrdering, npSymbFact, symmetric, transpose, method, nPoints, verbosity;
  int iFLAG;
} PPEXSIOptions;

/* Each numProcRow x numProcCol neighbouring ranks work on one pole at a time. No log is written. */
PPEXSIPlan PPEXSIPlanInitialize(MPI_Comm comm, int numProcRow, int numProcCol, int outputFileIndex,
                                int* info);
void PPEXSISetDefaultOptions(PPEXSIOptions* options);

/* H and S lie on one pattern, on the first pole's ranks. Later calls read their values again. */
void PPEXSILoadRealHSMatrix(PPEXSIPlan plan, PPEXSIOptions options, int nrows, int nnz,
                            int nnzLocal, int numColLocal, const int* colptrLocal,
                            const int* rowindLocal, const double* HnzvalLocal, int isSIdentity,
                            const double* SnzvalLocal, int* info);
void PPEXSILoadComplexHSMatrix(PPEXSIPlan plan, PPEXSIOptions options, int nrows, int nnz,
                               int nnzLocal, int numColLocal, const int* colptrLocal,
                               const int* rowindLocal, const double* HnzvalLocal, int isSIdentity,
                               const double* SnzvalLocal, int* info);

/* Local, and optional: the first call that needs an analysis makes it. */
void PPEXSISymbolicFactorizeRealSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options, int* info);
void PPEXSISymbolicFactorizeRealUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                                  const double* AnzvalLocal, int* info);
void PPEXSISymbolicFactorizeComplexSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                                   int* info);
void PPEXSISymbolicFactorizeComplexUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                                     const double* AnzvalLocal, int* info);

/* For an A on the loaded pattern, on the first pole's ranks alone. The unsymmetric calls give the
 * transpose of the inverse, unless `transpose` was 1 at their symbolic factorization. */
void PPEXSISelInvRealSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                     const double* AnzvalLocal, double* AinvnzvalLocal, int* info);
void PPEXSISelInvRealUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                       const double* AnzvalLocal, double* AinvnzvalLocal,
                                       int* info);
void PPEXSISelInvComplexSymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                        const double* AnzvalLocal, double* AinvnzvalLocal,
                                        int* info);
void PPEXSISelInvComplexUnsymmetricMatrix(PPEXSIPlan plan, PPEXSIOptions options,
                                          const double* AnzvalLocal, double* AinvnzvalLocal,
                                          int* info);

/* The eigenvalues below each shift, with no factor for the spin. */
void PPEXSIInertiaCountRealMatrix(PPEXSIPlan plan, PPEXSIOptions options, int numShift,
                                  const double* shiftList, double* inertiaList, int* info);
void PPEXSIInertiaCountComplexMatrix(PPEXSIPlan plan, PPEXSIOptions options, int numShift,
                                     const double* shiftList, double* inertiaList, int* info);

/* The density at a given mu. Runs of whole poles may each pass their own. */
void PPEXSICalculateFermiOperatorReal(PPEXSIPlan plan, PPEXSIOptions options, double mu,
                                      double numElectronExact, double* numElectronPEXSI,
                                      double* numElectronDrvMuPEXSI, int* info);
void PPEXSICalculateFermiOperatorReal3(PPEXSIPlan plan, PPEXSIOptions options,
                                       double numElectronExact, const double* mu,
                                       double* numElectronPEXSI, int* info);
void PPEXSICalculateFermiOperatorComplex(PPEXSIPlan plan, PPEXSIOptions options, double mu,
                                         double numElectronExact, double* numElectronPEXSI,
                                         double* numElectronDrvMuPEXSI, int* info);

/* The density for a number of electrons. */
void PPEXSIDFTDriver(PPEXSIPlan plan, PPEXSIOptions options, double numElectronExact,
                     double* muPEXSI, double* numElectronPEXSI, double* muMinInertia,
                     double* muMaxInertia, int* numTotalInertiaIter, int* numTotalPEXSIIter,
                     int* info);
void PPEXSIDFTDriver2(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                      double* muPEXSI, double* numElectronPEXSI, int* numTotalInertiaIter,
                      int* info);
void PPEXSIInterpolateDMReal(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                             double numElectronPEXSI, double* NeVec, double* muPEXSI, int* info);
void PPEXSIInterpolateDMComplex(PPEXSIPlan plan, PPEXSIOptions* options, double numElectronExact,
                                double numElectronPEXSI, double* NeVec, double* muPEXSI, int* info);

/* The energy density needs no correction, so these only check that there is one. Local. */
void PPEXSICalculateEDMCorrectionReal(PPEXSIPlan plan, PPEXSIOptions options, int* info);
void PPEXSICalculateEDMCorrectionComplex(PPEXSIPlan plan, PPEXSIOptions options, int* info);

/* On the loaded pattern. A rank of a later pole gets what its counterpart in the first does. Local.
 */
void PPEXSIRetrieveRealDFTMatrix(PPEXSIPlan plan, double* DMnzvalLocal, double* EDMnzvalLocal,
                                 double* FDMnzvalLocal, double* totalEnergyH, double* totalEnergyS,
                                 double* totalFreeEnergy, int* info);
void PPEXSIRetrieveRealDM(PPEXSIPlan plan, double* DMnzvalLocal, double* totalEnergyH, int* info);
void PPEXSIRetrieveRealEDM(PPEXSIPlan plan, PPEXSIOptions options, double* EDMnzvalLocal,
                           double* totalEnergyS, int* info);
void PPEXSIRetrieveRealFDM(PPEXSIPlan plan, PPEXSIOptions options, double* FDMnzvalLocal,
                           double* totalFreeEnergy, int* info);
void PPEXSIRetrieveComplexDFTMatrix(PPEXSIPlan plan, double* DMnzvalLocal, double* EDMnzvalLocal,
                                    double* FDMnzvalLocal, double* totalEnergyH,
                                    double* totalEnergyS, double* totalFreeEnergy, int* info);
void PPEXSIRetrieveComplexDM(PPEXSIPlan plan, double* DMnzvalLocal, double* totalEnergyH,
                             int* info);
void PPEXSIRetrieveComplexEDM(PPEXSIPlan plan, PPEXSIOptions options, double* EDMnzvalLocal,
                              double* totalEnergyS, int* info);
void PPEXSIRetrieveComplexFDM(PPEXSIPlan plan, PPEXSIOptions options, double* FDMnzvalLocal,
                              double* totalFreeEnergy, int* info);

/* Local. */
void PPEXSIPlanFinalize(PPEXSIPlan plan, int* info);

/* A real matrix from a file in any of our formats. Each rank gets nrows / ranks columns, and the
 * last the rest. These have no `info`, so a failure ends the job. */
void ReadDistSparseMatrixFormattedHeadInterface(const char* filename, int* nrows, int* nnz,
                                                int* nnzLocal, int* numColLocal, MPI_Comm comm);
void ReadDistSparseMatrixFormattedInterface(const char* filename, int nrows, int nnz, int nnzLocal,
                                            int numColLocal, int* colptrLocal, int* rowindLocal,
                                            double* nzvalLocal, MPI_Comm comm);
void ReadDistSparseMatrixHeadInterface(const char* filename, int* nrows, int* nnz, int* nnzLocal,
                                       int* numColLocal, MPI_Comm comm);
void ParaReadDistSparseMatrixInterface(const char* filename, int nrows, int nnz, int nnzLocal,
                                       int numColLocal, int* colptrLocal, int* rowindLocal,
                                       double* nzvalLocal, MPI_Comm comm);

/* Not offered: these end the job, with a message. */
void PPEXSIGetPoleDM(double* zshift, double* zweight, int Npole, double temp, double gap,
                     double deltaE, double mu);
void PPEXSIGetPoleEDM(double* zshift, double* zweight, int Npole, double temp, double gap,
                      double deltaE, double mu);
void PPEXSIGetPoleFDM(double* zshift, double* zweight, int Npole, double temp, double gap,
                      double deltaE, double mu);

/* Not offered: it sets `info`, with a message. */
void PPEXSIDFTDriver2_Deprecate(PPEXSIPlan plan, PPEXSIOptions options, double numElectronExact,
                                double* muPEXSI, double* numElectronPEXSI, double* muMinInertia,
                                double* muMaxInertia, int* numTotalInertiaIter, int* info);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
