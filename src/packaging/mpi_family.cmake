# Sets `result` to "Open MPI" or "MPICH" if the shared libraries that follow are, or need, one of
# that family; otherwise to nothing. Intel MPI, MVAPICH and Cray's MPI share MPICH's interface.
function(mpi_family result)
  set(${result} "" PARENT_SCOPE)
  if(NOT ARGN OR NOT CMAKE_OBJDUMP)
    return()
  endif()
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${ARGN} OUTPUT_VARIABLE headers ERROR_QUIET)
  if(headers MATCHES "(NEEDED|SONAME) +libmpi(ch|fort|_gnu|_cray|_intel|\\.so\\.12)")
    set(${result} MPICH PARENT_SCOPE)
  elseif(headers MATCHES "(NEEDED|SONAME) +libmpi(_mpifh|\\.so\\.[2-9]0)")
    set(${result} "Open MPI" PARENT_SCOPE)
  endif()
endfunction()
