// Starts MPI and OpenCL, and does nothing with them.
#define CL_TARGET_OPENCL_VERSION 120
#define OMPI_SKIP_MPICXX
#include <CL/cl.h>
#include <mpi.h>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  cl_platform_id platform = nullptr;
  cl_device_id device = nullptr;
  clGetPlatformIDs(1, &platform, nullptr);
  clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, nullptr);
  clReleaseContext(clCreateContext(nullptr, 1, &device, nullptr, nullptr, nullptr));
  MPI_Finalize();
}
