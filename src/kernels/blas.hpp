// The header of the CBLAS that the build has found.
#pragma once

#if __has_include(<cblas.h>)
#include <cblas.h>
#else
#include <mkl_cblas.h>
#endif
