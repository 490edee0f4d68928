# Our changes to StarPU, which is in the folder `source`.

function(starinv_patch file old new)
  file(READ ${source}/src/${file} text)
  string(FIND "${text}" "${old}" position)
  if(position LESS 0)
    message(FATAL_ERROR "StarPU's ${file} lacks the text to be patched: ${old}")
  endif()
  string(REPLACE "${old}" "${new}" text "${text}")
  file(WRITE ${source}/src/${file} "${text}")
endfunction()

# Each start would warn that no performance models were installed.
starinv_patch(core/perfmodel/perfmodel.c
              [[_perf_model_add_dir(STARPU_SAMPLING_DIR, 1, "by installation directory");]] "")

# Each start would load the drivers of all devices, even if it is to use none.
starinv_patch(drivers/opencl/driver_opencl.c "_starpu_opencl_get_device_count(void)\n{"
              "_starpu_opencl_get_device_count(void)\n{ if (!_starpu_config.conf.nopencl) return 0;")
starinv_patch(drivers/cuda/driver_cuda.c "_starpu_get_cuda_device_count(void)\n{"
              "_starpu_get_cuda_device_count(void)\n{ if (!_starpu_config.conf.ncuda) return 0;")

# CUDA 13 has no such field, and no driver has had that mode since CUDA 8.
starinv_patch(drivers/cuda/driver_cuda.c "props[devid].computeMode == cudaComputeModeExclusive" 0)

# A larger block than 4 MiB would take a call of cudaMalloc, which stalls the GPU's thread.
starinv_patch(datawizard/malloc.h "CHUNK_SIZE (32*1024*1024)" "CHUNK_SIZE (256*1024*1024)")

# When a device fails, StarPU would abort, or wait for ever. While this hook is set, it reports the
# failure there, and takes the task or the transfer for ended.
set(hook "extern void (*starpu_on_device_error)(int) STARPU_ATTRIBUTE_VISIBILITY_DEFAULT;")
set(report "(status) do { if (starpu_on_device_error) starpu_on_device_error(status); else STARPU_ABORT_MSG(\"device error %d\", (int) status); } while (0)")
file(APPEND ${source}/src/core/workers.c "${hook}\nvoid (*starpu_on_device_error)(int);\n")
starinv_patch(drivers/opencl/driver_opencl.c "static int nb_devices = -1;"
              "${hook}\n#undef STARPU_OPENCL_REPORT_ERROR\n#define STARPU_OPENCL_REPORT_ERROR${report}\nstatic int nb_devices = -1;")
starinv_patch(drivers/opencl/driver_opencl.c "err == CL_OUT_OF_HOST_MEMORY" err)
starinv_patch(drivers/opencl/driver_opencl.c "err == CL_OUT_OF_RESOURCES" err)
starinv_patch(drivers/opencl/driver_opencl.c "\tint ret;" "\tint ret = 0;")
starinv_patch(drivers/opencl/driver_opencl.c "if (status != CL_COMPLETE)"
              "if (!err && status < 0) STARPU_OPENCL_REPORT_ERROR(status);\nif (!err && status > CL_COMPLETE)")
starinv_patch(drivers/opencl/driver_opencl.c "return (event_status == CL_COMPLETE);"
              "return err || event_status <= CL_COMPLETE;")
starinv_patch(drivers/cuda/driver_cuda.c "#define FREE_MARGIN"
              "${hook}\n#undef STARPU_CUDA_REPORT_ERROR\n#define STARPU_CUDA_REPORT_ERROR${report}\n#define FREE_MARGIN")
starinv_patch(drivers/cuda/driver_cuda.c "\t\tif (cures != cudaSuccess)\n"
              "\t\tif (cures && cures != cudaErrorNotReady) STARPU_CUDA_REPORT_ERROR(cures);\nif (cures == cudaErrorNotReady)\n")
starinv_patch(drivers/cuda/driver_cuda.c "return success;" "return cures != cudaErrorNotReady;")
