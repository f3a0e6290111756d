! varmet over MPI. MIT OR Apache-2.0.
!
! Compile this file after varmet.f90, with the program's MPI compiler. It is the counterpart of varmet_mpi.h.
module varmet_mpi
  use, intrinsic :: iso_c_binding, only: dp => c_double, c_int32_t, c_int64_t
  use mpi
  use mpi_f08, only: f08_communicator => MPI_Comm
  use varmet, only: varmet_solver, varmet_communicator
  implicit none
  private

  public :: varmet_use_mpi

  !> The kind of MPI's integers and logicals, which is not the default one under -fdefault-integer-8.
  integer, parameter :: mpi_kind = kind(MPI_COMM_WORLD)

  !> Spreads the problem over the ranks of a communicator, from mpi or mpi_f08, which must outlive the solve.
  !> Each rank creates its solver for its own slice of x and g, and passes the whole f. From this call on, every
  !> rank must make the same calls in the same order. Call it before the first step, or after a load.
  interface varmet_use_mpi
    module procedure use_i4, use_i8, use_f08
  end interface

  type, extends(varmet_communicator) :: over_mpi
    integer(mpi_kind) :: communicator
  contains
    procedure :: reduce
    procedure :: exchange
  end type

  !> The attribute under which a communicator keeps its duplicate.
  integer(mpi_kind), save :: duplicate_key = MPI_KEYVAL_INVALID

contains

  subroutine use_handle(solver, communicator, stat)
    class(varmet_solver), intent(inout) :: solver
    integer(mpi_kind), intent(in) :: communicator
    integer, intent(out), optional :: stat
    logical(mpi_kind) :: started, finished
    integer(mpi_kind) :: rank, ranks, duplicate, error
    call MPI_Initialized(started, error)
    call MPI_Finalized(finished, error)
    ! Without MPI there are no ranks, which the library refuses with a message.
    rank = 0
    ranks = 0
    duplicate = MPI_COMM_NULL
    if (started .and. .not. finished .and. communicator /= MPI_COMM_NULL) then
      call MPI_Comm_rank(communicator, rank, error)
      call MPI_Comm_size(communicator, ranks, error)
      duplicate = duplicate_of(communicator)
    end if
    call solver%set_reducer(int(rank), int(ranks), over_mpi(duplicate), stat)
  end subroutine

  !> Our messages travel on a duplicate, where no receive of the program can take them. It is made once, and lives as
  !> long as the communicator.
  integer(mpi_kind) function duplicate_of(communicator) result(duplicate)
    integer(mpi_kind), intent(in) :: communicator
    integer(MPI_ADDRESS_KIND) :: kept
    logical(mpi_kind) :: found
    integer(mpi_kind) :: error
    if (duplicate_key == MPI_KEYVAL_INVALID) then
      call MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_duplicate, duplicate_key, 0_MPI_ADDRESS_KIND, error)
    end if
    call MPI_Comm_get_attr(communicator, duplicate_key, kept, found, error)
    if (found) then
      duplicate = int(kept, mpi_kind)
    else
      call MPI_Comm_dup(communicator, duplicate, error)
      call MPI_Comm_set_attr(communicator, duplicate_key, int(duplicate, MPI_ADDRESS_KIND), error)
    end if
  end function

  subroutine free_duplicate(communicator, key, kept, state, error)
    integer(mpi_kind) :: communicator, key, error, duplicate
    integer(MPI_ADDRESS_KIND) :: kept, state
    error = MPI_SUCCESS
    duplicate = int(kept, mpi_kind)
    ! MPI_Finalize frees that of the world itself.
    if (key == duplicate_key .and. state == 0 .and. communicator /= MPI_COMM_WORLD) call MPI_Comm_free(duplicate, error)
  end subroutine

  subroutine use_i4(solver, communicator, stat)
    class(varmet_solver), intent(inout) :: solver
    integer(c_int32_t), intent(in) :: communicator
    integer, intent(out), optional :: stat
    call use_handle(solver, int(communicator, mpi_kind), stat)
  end subroutine

  subroutine use_i8(solver, communicator, stat)
    class(varmet_solver), intent(inout) :: solver
    integer(c_int64_t), intent(in) :: communicator
    integer, intent(out), optional :: stat
    call use_handle(solver, int(communicator, mpi_kind), stat)
  end subroutine

  subroutine use_f08(solver, communicator, stat)
    class(varmet_solver), intent(inout) :: solver
    type(f08_communicator), intent(in) :: communicator
    integer, intent(out), optional :: stat
    call use_handle(solver, communicator%MPI_VAL, stat)
  end subroutine

  !> One MPI_Allreduce of one element: a block of sums and a block of maxima.
  subroutine reduce(self, values, sums, succeeded)
    class(over_mpi), intent(inout) :: self
    real(dp), intent(inout) :: values(:)
    integer, intent(in) :: sums
    logical, intent(out) :: succeeded
    integer(mpi_kind) :: element, operation, error, ignored
    succeeded = .false.
    call MPI_Type_create_struct(2_mpi_kind, int([sums, size(values) - sums], mpi_kind), &
                                int([0, 8 * sums], MPI_ADDRESS_KIND), [MPI_REAL8, MPI_REAL8], element, error)
    if (error /= MPI_SUCCESS) return
    call MPI_Type_commit(element, error)
    ! Not commutative, so that every rank combines the terms in the same order.
    if (error == MPI_SUCCESS) call MPI_Op_create(combine, .false._mpi_kind, operation, error)
    if (error == MPI_SUCCESS) then
      call MPI_Allreduce(MPI_IN_PLACE, values, 1_mpi_kind, element, operation, self%communicator, error)
      succeeded = error == MPI_SUCCESS
      call MPI_Op_free(operation, ignored)
    end if
    call MPI_Type_free(element, ignored)
  end subroutine

  subroutine exchange(self, sends, sent, receives, received, succeeded)
    class(over_mpi), intent(inout) :: self
    integer(c_int64_t), intent(in) :: sends(:, :), receives(:, :)
    real(dp), intent(in) :: sent(*)
    real(dp), intent(inout) :: received(*)
    logical, intent(out) :: succeeded
    integer(mpi_kind) :: requests(size(receives, 2) + size(sends, 2)), errors(0:size(requests)), k
    integer(c_int64_t) :: next
    succeeded = all([sends(2, :), receives(2, :)] <= huge(k))
    if (.not. succeeded) return
    requests = MPI_REQUEST_NULL
    next = 1
    do k = 1, size(receives, 2, kind=mpi_kind)
      call MPI_Irecv(received(next), int(receives(2, k), mpi_kind), MPI_REAL8, int(receives(1, k), mpi_kind), &
                     0_mpi_kind, self%communicator, requests(k), errors(k))
      next = next + receives(2, k)
    end do
    next = 1
    do k = 1, size(sends, 2, kind=mpi_kind)
      call MPI_Isend(sent(next), int(sends(2, k), mpi_kind), MPI_REAL8, int(sends(1, k), mpi_kind), 0_mpi_kind, &
                     self%communicator, requests(size(receives, 2) + k), errors(size(receives, 2) + k))
      next = next + sends(2, k)
    end do
    call MPI_Waitall(size(requests, kind=mpi_kind), requests, MPI_STATUSES_IGNORE, errors(0))
    succeeded = all(errors == MPI_SUCCESS)
  end subroutine

  !> The lengths of the two blocks travel in the datatype, since MPI gives an operation no context.
  subroutine combine(other, own, count, element)
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    real(dp), intent(in) :: other(*)
    real(dp), intent(inout) :: own(*)
    integer(mpi_kind), intent(in) :: count, element
    integer(MPI_ADDRESS_KIND) :: offsets(2)
    integer(mpi_kind) :: lengths(3), types(2), error, i
    call MPI_Type_get_contents(element, 3_mpi_kind, 2_mpi_kind, 2_mpi_kind, lengths, offsets, types, error)
    associate (sums => lengths(2), width => lengths(2) + lengths(3))
      do i = 1, count * width
        if (mod(i - 1_mpi_kind, width) < sums) then
          own(i) = own(i) + other(i)
        else if (ieee_is_nan(other(i)) .or. other(i) > own(i)) then
          own(i) = other(i)
        end if
      end do
    end associate
  end subroutine

end module
