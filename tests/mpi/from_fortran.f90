! The module varmet_mpi against the serial result, on uneven ranks. Of four, one has no variables.
program from_fortran
  use mpi_f08
  use varmet_mpi
  use support
  implicit none
  integer, parameter :: n = 48
  type(varmet_solver) :: solver
  type(MPI_Comm) :: reversed
  real(dp), allocatable :: serial(:), x(:)
  integer, allocatable :: own(:)
  integer :: rank, ranks, stat, i

  call solver%create(1, "auto")
  call varmet_use_mpi(solver, MPI_COMM_WORLD, stat)
  call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "no rank")

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  call MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, reversed)
  own = [(i, i = n * rank**3 / ranks**3 + 1, n * (rank + 1)**3 / ranks**3)]

  call solver%create(n, "lbfgs")
  serial = sixth_iterate([(i, i = 1, n)], MPI_COMM_SELF)

  call solver%create(size(own), "lbfgs")
  call varmet_use_mpi(solver, reversed)
  x = sixth_iterate(own, reversed)
  call check(all(abs(x - serial(own)) < 1e-10_dp), "a communicator of mpi_f08 gives the serial iterates")

  call solver%create(size(own), "lbfgs")
  call varmet_use_mpi(solver, MPI_COMM_WORLD%MPI_VAL)
  call solver%set_diagonal(merge(-1.0_dp, 1.0_dp, own == n), stat)
  call check(stat == VARMET_BAD_ARGUMENT, "one rank's bad input is refused by all")
  if (rank == 0) call solver%set_bounds(upper=[x, 1.0_dp], stat=stat)
  if (rank /= 0) call solver%set_bounds(stat=stat)
  call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), merge("upper ", "Rank 0", rank == 0))
  call solver%set_grid_cells([own, (1, i = 1, merge(1, 0, rank == 0))], stat)
  call check(stat < 0, "one rank's wrong number of cells is refused by all")
  x = sixth_iterate(own, MPI_COMM_WORLD)
  call check(all(abs(x - serial(own)) < 1e-10_dp), "an integer handle gives the serial iterates")

  call check(blocks_take_serial_steps(), "blocks of a grid give the serial iterates")

  call solver%destroy()
  call MPI_Comm_free(reversed)
  call MPI_Finalize()

contains

  !> Each block is some rows of 12 cells.
  logical function blocks_take_serial_steps()
    integer, parameter :: rows = 20
    real(dp) :: whole(12 * rows)
    integer :: before, last
    before = rows * rank**3 / ranks**3
    last = rows * (rank + 1)**3 / ranks**3
    call solver%create(12 * rows, "auto")
    call solver%set_grid([12, rows])
    whole = sixth_iterate([(i, i = 1, 12 * rows)], MPI_COMM_SELF)
    call solver%create(12 * (last - before), "auto")
    call varmet_use_mpi(solver, reversed)
    call solver%set_grid([12, last - before])
    call solver%set_grid_block([12, rows], [0, before])
    own = [(i, i = 12 * before + 1, 12 * last)]
    x = sixth_iterate(own, reversed)
    blocks_take_serial_steps = all(abs(x - whole(own)) < 1e-10_dp)
  end function

  function sixth_iterate(indices, communicator) result(x)
    integer, intent(in) :: indices(:)
    type(MPI_Comm), intent(in) :: communicator
    real(dp) :: x(size(indices)), f, g(size(indices)), too_long(size(indices) + 1), norm(2)
    integer :: status
    x = 0
    call solver%set("max_iterations", 6)
    do
      if (communicator /= MPI_COMM_SELF) then
        if (rank == 0) status = solver%step(x, f, too_long)
        if (rank /= 0) status = solver%step(x, f, g)
        call expect(status, VARMET_BAD_ARGUMENT, solver%message(), merge("g has", "Rank ", rank == 0))
      end if
      status = solver%step(x, f, g)
      if (status == VARMET_EVALUATE) then
        g = indices * sinh(x - 1)
        call MPI_Allreduce(sum(indices * cosh(x - 1)), f, 1, MPI_REAL8, MPI_SUM, communicator)
      else if (status /= VARMET_NEW_ITERATE) then
        exit
      end if
    end do
    call expect(status, VARMET_ITERATION_LIMIT, solver%message(), "max_iterations")
    call solver%get("gradient_norm", norm(1))
    call MPI_Allreduce(maxval(abs(g)), norm(2), 1, MPI_REAL8, MPI_MAX, communicator)
    call check(same_bits(norm(:1), norm(2:)), "the gradient norm is the maximum over all ranks")
  end function

end program
