! StarInv under the names of PEXSI 2.0's Fortran module. c_pexsi_interface.h describes the calls.
module f_ppexsi_interface
  use, intrinsic :: iso_c_binding
  implicit none

  type, bind(C) :: f_ppexsi_options
    real(c_double) :: spin, temperature, gap, deltaE
    integer(c_int) :: numPole, isInertiaCount, maxPEXSIIter
    real(c_double) :: muMin0, muMax0, mu0, muInertiaTolerance, muInertiaExpansion, &
        muPEXSISafeGuard, numElectronPEXSITolerance
    integer(c_int) :: matrixType, isSymbolicFactorize, isConstructCommPattern, solver, &
        symmetricStorage, ordering, rowOrdering, npSymbFact, symmetric, transpose, method, &
        nPoints, verbosity
  end type

  interface
    function f_ppexsi_plan_initialize(fcomm, numProcRow, numProcCol, outputFileIndex, info) bind(C)
      import
      integer(c_int), intent(in) :: fcomm
      integer(c_int), value :: numProcRow, numProcCol, outputFileIndex
      integer(c_int), intent(out) :: info
      integer(c_intptr_t) :: f_ppexsi_plan_initialize
    end function

    subroutine f_ppexsi_set_default_options(options) bind(C, name='PPEXSISetDefaultOptions')
      import
      type(f_ppexsi_options), intent(out) :: options
    end subroutine

    subroutine f_ppexsi_load_real_hs_matrix(plan, options, nrows, nnz, nnzLocal, numColLocal, &
        colptrLocal, rowindLocal, HnzvalLocal, isSIdentity, SnzvalLocal, info) &
        bind(C, name='PPEXSILoadRealHSMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), value :: nrows, nnz, nnzLocal, numColLocal, isSIdentity
      integer(c_int), intent(in) :: colptrLocal(*), rowindLocal(*)
      real(c_double), intent(in) :: HnzvalLocal(*), SnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_load_complex_hs_matrix(plan, options, nrows, nnz, nnzLocal, numColLocal, &
        colptrLocal, rowindLocal, HnzvalLocal, isSIdentity, SnzvalLocal, info) &
        bind(C, name='PPEXSILoadComplexHSMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), value :: nrows, nnz, nnzLocal, numColLocal, isSIdentity
      integer(c_int), intent(in) :: colptrLocal(*), rowindLocal(*)
      complex(c_double_complex), intent(in) :: HnzvalLocal(*), SnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_symbolic_factorize_real_symmetric_matrix(plan, options, info) &
        bind(C, name='PPEXSISymbolicFactorizeRealSymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_symbolic_factorize_real_unsymmetric_matrix(plan, options, AnzvalLocal, &
        info) bind(C, name='PPEXSISymbolicFactorizeRealUnsymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), intent(in) :: AnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_symbolic_factorize_complex_symmetric_matrix(plan, options, info) &
        bind(C, name='PPEXSISymbolicFactorizeComplexSymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_symbolic_factorize_complex_unsymmetric_matrix(plan, options, &
        AnzvalLocal, info) bind(C, name='PPEXSISymbolicFactorizeComplexUnsymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      complex(c_double_complex), intent(in) :: AnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_selinv_real_symmetric_matrix(plan, options, AnzvalLocal, AinvnzvalLocal, &
        info) bind(C, name='PPEXSISelInvRealSymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), intent(in) :: AnzvalLocal(*)
      real(c_double), intent(out) :: AinvnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_selinv_real_unsymmetric_matrix(plan, options, AnzvalLocal, &
        AinvnzvalLocal, info) bind(C, name='PPEXSISelInvRealUnsymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), intent(in) :: AnzvalLocal(*)
      real(c_double), intent(out) :: AinvnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_selinv_complex_symmetric_matrix(plan, options, AnzvalLocal, &
        AinvnzvalLocal, info) bind(C, name='PPEXSISelInvComplexSymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      complex(c_double_complex), intent(in) :: AnzvalLocal(*)
      complex(c_double_complex), intent(out) :: AinvnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_selinv_complex_unsymmetric_matrix(plan, options, AnzvalLocal, &
        AinvnzvalLocal, info) bind(C, name='PPEXSISelInvComplexUnsymmetricMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      complex(c_double_complex), intent(in) :: AnzvalLocal(*)
      complex(c_double_complex), intent(out) :: AinvnzvalLocal(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_inertia_count_real_matrix(plan, options, numShift, shiftList, &
        inertiaList, info) bind(C, name='PPEXSIInertiaCountRealMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), value :: numShift
      real(c_double), intent(in) :: shiftList(*)
      real(c_double), intent(out) :: inertiaList(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_inertia_count_complex_matrix(plan, options, numShift, shiftList, &
        inertiaList, info) bind(C, name='PPEXSIInertiaCountComplexMatrix')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), value :: numShift
      real(c_double), intent(in) :: shiftList(*)
      real(c_double), intent(out) :: inertiaList(*)
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_calculate_fermi_operator_real(plan, options, mu, numElectronExact, &
        numElectronPEXSI, numElectronDrvMuPEXSI, info) &
        bind(C, name='PPEXSICalculateFermiOperatorReal')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), value :: mu, numElectronExact
      real(c_double), intent(out) :: numElectronPEXSI, numElectronDrvMuPEXSI
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_calculate_fermi_operator_real3(plan, options, numElectronExact, mu, &
        numElectronPEXSI, info) bind(C, name='PPEXSICalculateFermiOperatorReal3')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), value :: numElectronExact
      real(c_double), intent(in) :: mu
      real(c_double), intent(out) :: numElectronPEXSI
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_calculate_fermi_operator_complex(plan, options, mu, numElectronExact, &
        numElectronPEXSI, numElectronDrvMuPEXSI, info) &
        bind(C, name='PPEXSICalculateFermiOperatorComplex')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), value :: mu, numElectronExact
      real(c_double), intent(out) :: numElectronPEXSI, numElectronDrvMuPEXSI
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_dft_driver(plan, options, numElectronExact, muPEXSI, numElectronPEXSI, &
        muMinInertia, muMaxInertia, numTotalInertiaIter, numTotalPEXSIIter, info) &
        bind(C, name='PPEXSIDFTDriver')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), value :: numElectronExact
      real(c_double), intent(out) :: muPEXSI, numElectronPEXSI, muMinInertia, muMaxInertia
      integer(c_int), intent(out) :: numTotalInertiaIter, numTotalPEXSIIter, info
    end subroutine

    subroutine f_ppexsi_dft_driver2(plan, options, numElectronExact, muPEXSI, numElectronPEXSI, &
        numTotalInertiaIter, info) bind(C, name='PPEXSIDFTDriver2')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), intent(inout) :: options
      real(c_double), value :: numElectronExact
      real(c_double), intent(out) :: muPEXSI, numElectronPEXSI
      integer(c_int), intent(out) :: numTotalInertiaIter, info
    end subroutine

    subroutine f_ppexsi_interpolate_dm_real(plan, options, numElectronExact, numElectronPEXSI, &
        NeVec, muPEXSI, info) bind(C, name='PPEXSIInterpolateDMReal')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), intent(inout) :: options
      real(c_double), value :: numElectronExact, numElectronPEXSI
      real(c_double), intent(out) :: NeVec(*), muPEXSI
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_interpolate_dm_complex(plan, options, numElectronExact, &
        numElectronPEXSI, NeVec, muPEXSI, info) bind(C, name='PPEXSIInterpolateDMComplex')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), intent(inout) :: options
      real(c_double), value :: numElectronExact, numElectronPEXSI
      real(c_double), intent(out) :: NeVec(*), muPEXSI
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_calculate_edm_correction_real(plan, options, info) &
        bind(C, name='PPEXSICalculateEDMCorrectionReal')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_calculate_edm_correction_complex(plan, options, info) &
        bind(C, name='PPEXSICalculateEDMCorrectionComplex')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_real_dft_matrix(plan, DMnzvalLocal, EDMnzvalLocal, &
        FDMnzvalLocal, totalEnergyH, totalEnergyS, totalFreeEnergy, info) &
        bind(C, name='PPEXSIRetrieveRealDFTMatrix')
      import
      integer(c_intptr_t), value :: plan
      real(c_double), intent(out) :: DMnzvalLocal(*), EDMnzvalLocal(*), FDMnzvalLocal(*), &
          totalEnergyH, totalEnergyS, totalFreeEnergy
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_real_dm(plan, DMnzvalLocal, totalEnergyH, info) &
        bind(C, name='PPEXSIRetrieveRealDM')
      import
      integer(c_intptr_t), value :: plan
      real(c_double), intent(out) :: DMnzvalLocal(*), totalEnergyH
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_real_edm(plan, options, EDMnzvalLocal, totalEnergyS, info) &
        bind(C, name='PPEXSIRetrieveRealEDM')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), intent(out) :: EDMnzvalLocal(*), totalEnergyS
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_real_fdm(plan, options, FDMnzvalLocal, totalFreeEnergy, info) &
        bind(C, name='PPEXSIRetrieveRealFDM')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), intent(out) :: FDMnzvalLocal(*), totalFreeEnergy
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_complex_dft_matrix(plan, DMnzvalLocal, EDMnzvalLocal, &
        FDMnzvalLocal, totalEnergyH, totalEnergyS, totalFreeEnergy, info) &
        bind(C, name='PPEXSIRetrieveComplexDFTMatrix')
      import
      integer(c_intptr_t), value :: plan
      complex(c_double_complex), intent(out) :: DMnzvalLocal(*), EDMnzvalLocal(*), &
          FDMnzvalLocal(*)
      real(c_double), intent(out) :: totalEnergyH, totalEnergyS, totalFreeEnergy
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_complex_dm(plan, DMnzvalLocal, totalEnergyH, info) &
        bind(C, name='PPEXSIRetrieveComplexDM')
      import
      integer(c_intptr_t), value :: plan
      complex(c_double_complex), intent(out) :: DMnzvalLocal(*)
      real(c_double), intent(out) :: totalEnergyH
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_complex_edm(plan, options, EDMnzvalLocal, totalEnergyS, info) &
        bind(C, name='PPEXSIRetrieveComplexEDM')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      complex(c_double_complex), intent(out) :: EDMnzvalLocal(*)
      real(c_double), intent(out) :: totalEnergyS
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_retrieve_complex_fdm(plan, options, FDMnzvalLocal, totalFreeEnergy, &
        info) bind(C, name='PPEXSIRetrieveComplexFDM')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      complex(c_double_complex), intent(out) :: FDMnzvalLocal(*)
      real(c_double), intent(out) :: totalFreeEnergy
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_ppexsi_plan_finalize(plan, info) bind(C, name='PPEXSIPlanFinalize')
      import
      integer(c_intptr_t), value :: plan
      integer(c_int), intent(out) :: info
    end subroutine

    subroutine f_read_distsparsematrix_formatted_head(filename, nrows, nnz, nnzLocal, &
        numColLocal, fcomm) bind(C)
      import
      character(kind=c_char), intent(in) :: filename(*)
      integer(c_int), intent(out) :: nrows, nnz, nnzLocal, numColLocal
      integer(c_int), intent(in) :: fcomm
    end subroutine

    subroutine f_read_distsparsematrix_formatted(filename, nrows, nnz, nnzLocal, numColLocal, &
        colptrLocal, rowindLocal, nzvalLocal, fcomm) bind(C)
      import
      character(kind=c_char), intent(in) :: filename(*)
      integer(c_int), value :: nrows, nnz, nnzLocal, numColLocal
      integer(c_int), intent(out) :: colptrLocal(*), rowindLocal(*)
      real(c_double), intent(out) :: nzvalLocal(*)
      integer(c_int), intent(in) :: fcomm
    end subroutine

    subroutine f_read_distsparsematrix_head(filename, nrows, nnz, nnzLocal, numColLocal, fcomm) &
        bind(C)
      import
      character(kind=c_char), intent(in) :: filename(*)
      integer(c_int), intent(out) :: nrows, nnz, nnzLocal, numColLocal
      integer(c_int), intent(in) :: fcomm
    end subroutine

    subroutine f_para_read_distsparsematrix(filename, nrows, nnz, nnzLocal, numColLocal, &
        colptrLocal, rowindLocal, nzvalLocal, fcomm) bind(C)
      import
      character(kind=c_char), intent(in) :: filename(*)
      integer(c_int), value :: nrows, nnz, nnzLocal, numColLocal
      integer(c_int), intent(out) :: colptrLocal(*), rowindLocal(*)
      real(c_double), intent(out) :: nzvalLocal(*)
      integer(c_int), intent(in) :: fcomm
    end subroutine

    subroutine f_get_pole_dm(zshift, zweight, Npole, temp, gap, deltaE, mu) &
        bind(C, name='PPEXSIGetPoleDM')
      import
      real(c_double), intent(out) :: zshift(*), zweight(*)
      integer(c_int), value :: Npole
      real(c_double), value :: temp, gap, deltaE, mu
    end subroutine

    subroutine f_get_pole_edm(zshift, zweight, Npole, temp, gap, deltaE, mu) &
        bind(C, name='PPEXSIGetPoleEDM')
      import
      real(c_double), intent(out) :: zshift(*), zweight(*)
      integer(c_int), value :: Npole
      real(c_double), value :: temp, gap, deltaE, mu
    end subroutine

    subroutine f_get_pole_fdm(zshift, zweight, Npole, temp, gap, deltaE, mu) &
        bind(C, name='PPEXSIGetPoleFDM')
      import
      real(c_double), intent(out) :: zshift(*), zweight(*)
      integer(c_int), value :: Npole
      real(c_double), value :: temp, gap, deltaE, mu
    end subroutine

    subroutine f_ppexsi_dft_driver2_deprecate(plan, options, numElectronExact, muPEXSI, &
        numElectronPEXSI, muMinInertia, muMaxInertia, numTotalInertiaIter, info) &
        bind(C, name='PPEXSIDFTDriver2_Deprecate')
      import
      integer(c_intptr_t), value :: plan
      type(f_ppexsi_options), value :: options
      real(c_double), value :: numElectronExact
      real(c_double), intent(out) :: muPEXSI, numElectronPEXSI, muMinInertia, muMaxInertia
      integer(c_int), intent(out) :: numTotalInertiaIter, info
    end subroutine
  end interface
end module
