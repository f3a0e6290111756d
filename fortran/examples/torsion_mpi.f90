! The elastic-plastic torsion problem of torsion.f90, split into strips of columns over MPI ranks.
!
!     mpirun -n 4 ./torsion_mpi
program torsion_mpi
  use mpi
  use varmet
  use varmet_mpi
  implicit none
  integer, parameter :: dp = kind(1d0), side = 50
  real(dp), parameter :: h = 1.0_dp / (side + 1), load = 5 * h**2
  real(dp), allocatable :: v(:), g(:), distance(:)
  real(dp) :: f
  type(varmet_solver) :: solver
  integer :: rank, ranks, left, right, first, last, status, error, i, j

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  if (ranks > side) stop "The exchange of columns needs one on every rank."
  left = merge(rank - 1, MPI_PROC_NULL, rank > 0)
  right = merge(rank + 1, MPI_PROC_NULL, rank < ranks - 1)
  first = side * rank / ranks + 1
  last = side * (rank + 1) / ranks
  distance = [((h * min(i, j, side + 1 - i, side + 1 - j), i = 1, side), j = first, last)]
  v = distance
  allocate (g(size(v)))

  call solver%create(size(v), "auto")
  call varmet_use_mpi(solver, MPI_COMM_WORLD)
  call solver%set_bounds(-distance, distance)
  call solver%set_grid([side, last - first + 1])  ! this rank's strip,
  call solver%set_grid_block([side, side], [0, first - 1])  ! and where it lies
  do
    status = solver%step(v, f, g)
    if (status == VARMET_EVALUATE) then
      call energy(v, f, g)
    else if (status /= VARMET_NEW_ITERATE) then
      exit
    end if
  end do
  if (rank == 0) print "(a)", solver%message()
  call solver%destroy()
  call MPI_Finalize(error)
  ! The minimum tends to -0.41850 as the grid is refined.
  if (status /= VARMET_CONVERGED .or. abs(f + 0.41850_dp) > 1.5_dp / side**2) stop 1

contains

  subroutine energy(v, f, g)
    real(dp), intent(in) :: v(side, first:last)
    real(dp), intent(out) :: f, g(side, first:last)
    real(dp) :: w(0:side + 1, first - 1:last + 1)  ! v, with the boundary and the neighbours' columns
    w = 0
    w(1:side, first:last) = v
    call MPI_Sendrecv(v(:, first), side, MPI_REAL8, left, 0, w(1:side, last + 1), side, MPI_REAL8, right, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
    call MPI_Sendrecv(v(:, last), side, MPI_REAL8, right, 0, w(1:side, first - 1), side, MPI_REAL8, left, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
    g = 4 * v - w(:side - 1, first:last) - w(2:, first:last) - w(1:side, :last - 1) - w(1:side, first + 1:) - load
    ! Every rank passes the whole f.
    call MPI_Allreduce(sum(v * (g - load)) / 2, f, 1, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD, error)
  end subroutine

end program
