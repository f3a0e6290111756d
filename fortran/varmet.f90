! varmet: limited-memory optimizers for large smooth problems. MIT OR Apache-2.0.
!
! The Fortran 2003 interface. Compile this file with your program, and link libvarmet.
!
! Every call takes an optional stat=, which receives VARMET_OK or a negative error. Without it, a subroutine
! that fails stops the program with its message; a function that returns a status returns the error.
! Assigning a solver gives it a second name, as with a unit number: destroy only one of the two.
module varmet
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private

  public :: varmet_solver, varmet_checker, varmet_reducer, varmet_communicator, varmet_version
  public :: varmet_objective, varmet_objective_float, varmet_preconditioner, varmet_stop_test, varmet_log

  ! The statuses. varmet.h says what each means.
  integer, parameter, public :: VARMET_OK = 0
  integer, parameter, public :: VARMET_EVALUATE = 1
  integer, parameter, public :: VARMET_NEW_ITERATE = 2
  integer, parameter, public :: VARMET_PRECONDITION = 3
  integer, parameter, public :: VARMET_EVALUATE_VALUE = 4
  integer, parameter, public :: VARMET_CONVERGED = 10
  integer, parameter, public :: VARMET_SMALL_DECREASE = 11
  integer, parameter, public :: VARMET_STALLED = 12
  integer, parameter, public :: VARMET_ITERATION_LIMIT = 13
  integer, parameter, public :: VARMET_EVALUATION_LIMIT = 14
  integer, parameter, public :: VARMET_UNBOUNDED = 15
  integer, parameter, public :: VARMET_GRADIENT_SUSPECT = 16
  integer, parameter, public :: VARMET_STOPPED = 17
  integer, parameter, public :: VARMET_NOT_QUADRATIC = 18
  integer, parameter, public :: VARMET_TARGET_REACHED = 19
  integer, parameter, public :: VARMET_GRADIENT_AGREES = 30
  integer, parameter, public :: VARMET_GRADIENT_WRONG = 31
  integer, parameter, public :: VARMET_INCONCLUSIVE = 32
  integer, parameter, public :: VARMET_BAD_ARGUMENT = -1
  integer, parameter, public :: VARMET_UNKNOWN_NAME = -2
  integer, parameter, public :: VARMET_NON_FINITE_START = -3
  integer, parameter, public :: VARMET_OUT_OF_MEMORY = -4
  integer, parameter, public :: VARMET_BAD_CHECKPOINT = -5
  integer, parameter, public :: VARMET_BAD_BOUNDS = -6
  integer, parameter, public :: VARMET_UNSUPPORTED = -7
  integer, parameter, public :: VARMET_WRONG_MOMENT = -8
  integer, parameter, public :: VARMET_IO_ERROR = -9
  integer, parameter, public :: VARMET_COMMUNICATION_ERROR = -10
  integer, parameter, public :: VARMET_INTERNAL_ERROR = -11

  integer, parameter :: dp = c_double, i4 = c_int32_t, i8 = c_int64_t
  character(*), parameter :: not_created = "Nothing has been created yet; call create first."
  character(*), parameter :: cell_shape = "The cell must be 3 by 3, with a lattice vector in each column."

  !> Combines numbers over the ranks that share a problem.
  type, abstract :: varmet_reducer
  contains
    procedure(reduction), deferred :: reduce
  end type

  !> Also exchanges them, as points and the blocks of a grid need. The module varmet_mpi has one for MPI.
  type, abstract, extends(varmet_reducer) :: varmet_communicator
  contains
    procedure(messages), deferred :: exchange
  end type

  abstract interface
    !> Puts f and g at x.
    subroutine varmet_objective(x, f, g)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: f, g(:)
    end subroutine

    !> The same in single precision.
    subroutine varmet_objective_float(x, f, g)
      import :: c_float
      real(c_float), intent(in) :: x(:)
      real(c_float), intent(out) :: f, g(:)
    end subroutine

    !> Replaces v by its product with an approximation of the inverse Hessian at the iterate x.
    subroutine varmet_preconditioner(x, v)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(inout) :: v(:)
    end subroutine

    !> Whether minimize should stop.
    logical function varmet_stop_test()
    end function

    !> Receives a line of the progress table.
    subroutine varmet_log(line)
      character(*), intent(in) :: line
    end subroutine

    !> Replaces values(:sums) by their sums over all ranks, and the rest by their maxima. Every rank must
    !> receive the same bits.
    subroutine reduction(self, values, sums, succeeded)
      import :: varmet_reducer, dp
      class(varmet_reducer), intent(inout) :: self
      real(dp), intent(inout) :: values(:)
      integer, intent(in) :: sums
      logical, intent(out) :: succeeded
    end subroutine

    !> Sends sends(2, k) numbers to rank sends(1, k), which may be this one, for each k in turn from sent; and receives
    !> likewise. All ranks call it at the same moment. No message is empty, and a list names a rank at most once.
    subroutine messages(self, sends, sent, receives, received, succeeded)
      import :: varmet_communicator, dp, i8
      class(varmet_communicator), intent(inout) :: self
      integer(i8), intent(in) :: sends(:, :), receives(:, :)
      real(dp), intent(in) :: sent(*)
      real(dp), intent(inout) :: received(*)
      logical, intent(out) :: succeeded
    end subroutine
  end interface

  !> The context of a callback from the library.
  type :: callbacks
    procedure(varmet_objective), pointer, nopass :: objective => null()
    procedure(varmet_objective_float), pointer, nopass :: objective_float => null()
    procedure(varmet_preconditioner), pointer, nopass :: precondition => null()
    procedure(varmet_stop_test), pointer, nopass :: should_stop => null()
    procedure(varmet_log), pointer, nopass :: log => null()
    class(varmet_reducer), allocatable :: reducer
  end type

  !> What a solver and a checker have in common.
  type, abstract :: handle
    private
    type(c_ptr) :: address = c_null_ptr
    integer(i8) :: n = 0
    !> Why this module refused the last call, or blank. A pointer, so that intent(in) calls can set it.
    character(1024), pointer :: refusal => null()
    !> Why the last attempt to create the object failed.
    character(:), allocatable :: failure
  contains
    generic :: set => set_i4, set_i8, set_single, set_double
    generic :: get => get_i4, get_i8, get_double
    generic :: set_bounds => set_bounds_double
    generic :: step => step_double
    procedure :: message
    procedure, nopass, private :: checks_gradient => no
    procedure, private :: set_bounds_double
    procedure, private :: step_double
    procedure, private :: set_i4
    procedure, private :: set_i8
    procedure, private :: set_single
    procedure, private :: set_double
    procedure, private :: get_i4
    procedure, private :: get_i8
    procedure, private :: get_double
  end type

  !> A minimizer, driven by calls of step.
  type, extends(handle) :: varmet_solver
    private
    type(callbacks), pointer :: logging => null(), reducing => null()
    !> Those of the last grid that it was given, or 0.
    integer :: grid_axes = 0
  contains
    generic :: create => create_i4, create_i8
    generic :: create_relaxation => create_relaxation_i4, create_relaxation_i8, create_unknown_relaxation_i4, &
                                    create_unknown_relaxation_i8
    generic :: freeze_atoms => freeze_whole_atoms, freeze_coordinates
    generic :: relax => relax_atoms, relax_with_cell
    generic :: stop_relaxation => stop_atoms, stop_with_cell
    generic :: recall_relaxation => recall_atoms, recall_with_cell
    generic :: set => set_logical, set_text
    generic :: get => get_logical, get_text
    generic :: set_atoms => set_atoms_i4, set_atoms_i8, set_unknown_atoms_i4, set_unknown_atoms_i8
    generic :: set_grid => set_grid_i4, set_grid_i8
    generic :: set_grid_layout => set_grid_layout_i4, set_grid_layout_i8
    generic :: set_grid_cells => set_grid_cells_i4, set_grid_cells_i8
    generic :: set_grid_block => set_grid_block_i4, set_grid_block_i8
    generic :: set_points => set_points_in_space, set_points_on_line
    procedure :: destroy
    generic :: set_bounds => set_bounds_float, set_upper_bounds_float
    generic :: set_diagonal => set_diagonal_double, set_diagonal_float
    generic :: step => step_float
    procedure :: set_log
    procedure :: set_reducer
    generic :: minimize => minimize_double, minimize_float
    procedure :: minimize_preconditioned
    generic :: stop => stop_double, stop_float
    generic :: recall => recall_double, recall_float
    generic :: apply_inverse_hessian => apply_inverse_hessian_double, apply_inverse_hessian_float
    procedure :: reset
    procedure :: warm_start
    procedure :: save => save_file
    procedure :: load
    procedure :: checkpoint_size
    procedure :: save_buffer
    procedure :: load_buffer
    procedure, private :: set_bounds_float
    procedure, private :: set_upper_bounds_float
    procedure, private :: set_diagonal_double
    procedure, private :: set_diagonal_float
    procedure, private :: step_float
    procedure, private :: minimize_double
    procedure, private :: minimize_float
    procedure, private :: stop_double
    procedure, private :: stop_float
    procedure, private :: recall_double
    procedure, private :: recall_float
    procedure, private :: apply_inverse_hessian_double
    procedure, private :: apply_inverse_hessian_float
    procedure, private :: create_i4
    procedure, private :: create_i8
    procedure, private :: create_relaxation_i4
    procedure, private :: create_relaxation_i8
    procedure, private :: create_unknown_relaxation_i4
    procedure, private :: create_unknown_relaxation_i8
    procedure, private :: freeze_whole_atoms
    procedure, private :: freeze_coordinates
    procedure, private :: relax_atoms
    procedure, private :: relax_with_cell
    procedure, private :: stop_atoms
    procedure, private :: stop_with_cell
    procedure, private :: recall_atoms
    procedure, private :: recall_with_cell
    procedure, private :: set_atoms_i4
    procedure, private :: set_atoms_i8
    procedure, private :: set_unknown_atoms_i4
    procedure, private :: set_unknown_atoms_i8
    procedure, private :: set_grid_i4
    procedure, private :: set_grid_i8
    procedure, private :: set_grid_layout_i4
    procedure, private :: set_grid_layout_i8
    procedure, private :: set_grid_cells_i4
    procedure, private :: set_grid_cells_i8
    procedure, private :: set_grid_block_i4
    procedure, private :: set_grid_block_i8
    procedure, private :: set_points_in_space
    procedure, private :: set_points_on_line
    procedure, private :: set_logical
    procedure, private :: set_text
    procedure, private :: get_logical
    procedure, private :: get_text
  end type

  !> A test of a gradient against its function, driven by calls of step.
  type, extends(handle) :: varmet_checker
  contains
    generic :: create => create_checker_i4, create_checker_i8
    generic :: wrong_component => wrong_component_i4, wrong_component_i8
    procedure :: destroy => destroy_checker
    procedure :: set_scales
    procedure, nopass, private :: checks_gradient => yes
    procedure, private :: create_checker_i4
    procedure, private :: create_checker_i8
    procedure, private :: wrong_component_i4
    procedure, private :: wrong_component_i8
  end type

  ! The functions of varmet.h. An array section with gaps is copied in and out by the compiler.
  interface
    pure type(c_ptr) function c_version() bind(c, name="varmet_version")
      import
    end function

    integer(i4) function c_create(n, method, solver) bind(c, name="varmet_create")
      import
      integer(i8), value :: n
      character(kind=c_char), intent(in) :: method(*)
      type(c_ptr), intent(out) :: solver
    end function

    subroutine c_destroy(solver) bind(c, name="varmet_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine

    pure type(c_ptr) function c_message(solver) bind(c, name="varmet_message")
      import
      type(c_ptr), value, intent(in) :: solver
    end function

    integer(i4) function c_set_int(solver, name, value) bind(c, name="varmet_set_int")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(i8), value :: value
    end function

    integer(i4) function c_set_real(solver, name, value) bind(c, name="varmet_set_real")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(dp), value :: value
    end function

    integer(i4) function c_set_text(solver, name, value) bind(c, name="varmet_set_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(i4) function c_get_int(solver, name, value) bind(c, name="varmet_get_int")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(i8), intent(inout) :: value
    end function

    integer(i4) function c_get_real(solver, name, value) bind(c, name="varmet_get_real")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(dp), intent(inout) :: value
    end function

    integer(i4) function c_get_text(solver, name, value, size) bind(c, name="varmet_get_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      character(kind=c_char), intent(inout) :: value(*)
      integer(i8), value :: size
    end function

    integer(i4) function c_set_bounds(solver, lower, upper) bind(c, name="varmet_set_bounds")
      import
      type(c_ptr), value :: solver, lower, upper
    end function

    integer(i4) function c_set_diagonal(solver, diagonal) bind(c, name="varmet_set_diagonal")
      import
      type(c_ptr), value :: solver, diagonal
    end function

    integer(i4) function c_set_atoms(solver, count, numbers, angstrom, cell) bind(c, name="varmet_set_atoms")
      import
      type(c_ptr), value :: solver, numbers
      integer(i8), value :: count
      real(dp), value :: angstrom
      real(dp), intent(in) :: cell(3, 3)
    end function

    integer(i4) function c_create_relaxation(count, numbers, angstrom, cell, solver) &
      bind(c, name="varmet_create_relaxation")
      import
      integer(i8), value :: count
      type(c_ptr), value :: numbers
      real(dp), value :: angstrom
      real(dp), intent(in) :: cell(3, 3)
      type(c_ptr), intent(out) :: solver
    end function

    integer(i4) function c_freeze_atoms(solver, frozen) bind(c, name="varmet_freeze_atoms")
      import
      type(c_ptr), value :: solver
      integer(i4), intent(in) :: frozen(*)
    end function

    integer(i4) function c_relax(solver, positions, cell, energy, forces, stress) bind(c, name="varmet_relax")
      import
      type(c_ptr), value :: solver, cell, stress
      real(dp), intent(inout) :: positions(*), energy, forces(*)
    end function

    integer(i4) function c_set_grid(solver, rank, extents) bind(c, name="varmet_set_grid")
      import
      type(c_ptr), value :: solver
      integer(i4), value :: rank
      integer(i8), intent(in) :: extents(*)
    end function

    integer(i4) function c_set_grid_layout(solver, rank, extents, components, others) &
      bind(c, name="varmet_set_grid_layout")
      import
      type(c_ptr), value :: solver
      integer(i4), value :: rank
      integer(i8), intent(in) :: extents(*)
      integer(i8), value :: components, others
    end function

    integer(i4) function c_set_grid_block(solver, whole, offsets) bind(c, name="varmet_set_grid_block")
      import
      type(c_ptr), value :: solver
      integer(i8), intent(in) :: whole(*), offsets(*)
    end function

    integer(i4) function c_set_points(solver, dimension, count, coordinates, volumes) bind(c, name="varmet_set_points")
      import
      type(c_ptr), value :: solver, volumes
      integer(i4), value :: dimension
      integer(i8), value :: count
      real(dp), intent(in) :: coordinates(*)
    end function

    integer(i4) function c_set_points_layout(solver, dimension, count, coordinates, volumes, components, others) &
      bind(c, name="varmet_set_points_layout")
      import
      type(c_ptr), value :: solver, volumes
      integer(i4), value :: dimension
      integer(i8), value :: count, components, others
      real(dp), intent(in) :: coordinates(*)
    end function

    integer(i4) function c_set_grid_cells(solver, cells) bind(c, name="varmet_set_grid_cells")
      import
      type(c_ptr), value :: solver
      integer(i8), intent(in) :: cells(*)
    end function

    integer(i4) function c_set_log(solver, log, context) bind(c, name="varmet_set_log")
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: log
      type(c_ptr), value :: context
    end function

    integer(i4) function c_set_reducer(solver, rank, ranks, reduce, context) bind(c, name="varmet_set_reducer")
      import
      type(c_ptr), value :: solver
      integer(i8), value :: rank, ranks
      type(c_funptr), value :: reduce
      type(c_ptr), value :: context
    end function

    integer(i4) function c_set_communicator(solver, rank, ranks, reduce, exchange, context) &
      bind(c, name="varmet_set_communicator")
      import
      type(c_ptr), value :: solver
      integer(i8), value :: rank, ranks
      type(c_funptr), value :: reduce, exchange
      type(c_ptr), value :: context
    end function

    integer(i4) function c_step(solver, x, f, g) bind(c, name="varmet_step")
      import
      type(c_ptr), value :: solver
      real(dp), intent(inout) :: x(*), f, g(*)
    end function

    integer(i4) function c_minimize(solver, objective, context, x, f, g) bind(c, name="varmet_minimize")
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: objective
      real(dp), intent(inout) :: x(*), f, g(*)
    end function

    integer(i4) function c_minimize_preconditioned(solver, objective, precondition, context, x, f, g) &
        bind(c, name="varmet_minimize_preconditioned")
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: objective, precondition
      real(dp), intent(inout) :: x(*), f, g(*)
    end function

    integer(i4) function c_step_float(solver, x, f, g) bind(c, name="varmet_step_float")
      import
      type(c_ptr), value :: solver
      real(c_float), intent(inout) :: x(*), f, g(*)
    end function

    integer(i4) function c_minimize_float(solver, objective, context, x, f, g) bind(c, name="varmet_minimize_float")
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: objective
      real(c_float), intent(inout) :: x(*), f, g(*)
    end function

    integer(i4) function c_set_diagonal_float(solver, diagonal) bind(c, name="varmet_set_diagonal_float")
      import
      type(c_ptr), value :: solver
      real(c_float), intent(in) :: diagonal(*)
    end function

    integer(i4) function c_apply_inverse_hessian_float(solver, v) bind(c, name="varmet_apply_inverse_hessian_float")
      import
      type(c_ptr), value :: solver
      real(c_float), intent(inout) :: v(*)
    end function

    integer(i4) function c_apply_inverse_hessian(solver, v) bind(c, name="varmet_apply_inverse_hessian")
      import
      type(c_ptr), value :: solver
      real(dp), intent(inout) :: v(*)
    end function

    integer(i4) function c_reset(solver) bind(c, name="varmet_reset")
      import
      type(c_ptr), value :: solver
    end function

    integer(i4) function c_save(solver, path) bind(c, name="varmet_save")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(i4) function c_load(path, solver) bind(c, name="varmet_load")
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: solver
    end function

    integer(i4) function c_checkpoint_size(solver, size) bind(c, name="varmet_checkpoint_size")
      import
      type(c_ptr), value :: solver
      integer(i8), intent(inout) :: size
    end function

    integer(i4) function c_save_buffer(solver, buffer, size) bind(c, name="varmet_save_buffer")
      import
      type(c_ptr), value :: solver
      integer(c_int8_t), intent(inout) :: buffer(*)
      integer(i8), value :: size
    end function

    integer(i4) function c_load_buffer(buffer, size, solver) bind(c, name="varmet_load_buffer")
      import
      integer(c_int8_t), intent(in) :: buffer(*)
      integer(i8), value :: size
      type(c_ptr), intent(out) :: solver
    end function

    integer(i4) function c_checker_wrong_component(checker, k, index, estimate) &
        bind(c, name="varmet_checker_wrong_component")
      import
      type(c_ptr), value :: checker
      integer(i8), value :: k
      integer(i8), intent(inout) :: index
      real(dp), intent(inout) :: estimate
    end function

    pure integer(c_size_t) function strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value, intent(in) :: text
    end function
  end interface

  procedure(c_step), bind(c, name="varmet_stop") :: c_stop
  procedure(c_step), bind(c, name="varmet_recall") :: c_recall
  procedure(c_relax), bind(c, name="varmet_stop_relaxation") :: c_stop_relaxation
  procedure(c_relax), bind(c, name="varmet_recall_relaxation") :: c_recall_relaxation
  procedure(c_save), bind(c, name="varmet_refuse_step") :: c_refuse_step
  procedure(c_save), bind(c, name="varmet_refuse_call") :: c_refuse_call
  procedure(c_step_float), bind(c, name="varmet_stop_float") :: c_stop_float
  procedure(c_step_float), bind(c, name="varmet_recall_float") :: c_recall_float
  procedure(c_set_bounds), bind(c, name="varmet_set_bounds_float") :: c_set_bounds_float
  procedure(c_reset), bind(c, name="varmet_warm_start") :: c_warm_start
  procedure(c_create), bind(c, name="varmet_checker_create") :: c_checker_create
  procedure(c_destroy), bind(c, name="varmet_checker_destroy") :: c_checker_destroy
  procedure(c_message), bind(c, name="varmet_checker_message") :: c_checker_message
  procedure(c_set_int), bind(c, name="varmet_checker_set_int") :: c_checker_set_int
  procedure(c_set_real), bind(c, name="varmet_checker_set_real") :: c_checker_set_real
  procedure(c_get_int), bind(c, name="varmet_checker_get_int") :: c_checker_get_int
  procedure(c_get_real), bind(c, name="varmet_checker_get_real") :: c_checker_get_real
  procedure(c_set_bounds), bind(c, name="varmet_checker_set_bounds") :: c_checker_set_bounds
  procedure(c_set_diagonal), bind(c, name="varmet_checker_set_scales") :: c_checker_set_scales
  procedure(c_step), bind(c, name="varmet_checker_step") :: c_checker_step

contains

  !> Not by select type, which gfortran refuses in a pure function under -fno-automatic.
  pure logical function is_checker(self)
    class(handle), intent(in) :: self
    is_checker = self%checks_gradient()
  end function

  pure logical function yes()
    yes = .true.
  end function

  pure logical function no()
    no = .false.
  end function

  ! ---- Text ----
  ! No result has deferred length, because gfortran keeps such a length in a static variable, which threads share.

  function from_c(address) result(text)
    type(c_ptr), intent(in) :: address
    character(strlen(address)) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [len(text)])
    text = transfer(letters, text)
  end function

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text) // c_null_char
  end function

  character(20) function numeral(number)
    integer(i8), intent(in) :: number
    write (numeral, "(i0)") number
  end function

  !> The library's version, as "major.minor.patch".
  function varmet_version() result(text)
    character(strlen(c_version())) :: text
    text = from_c(c_version())
  end function

  pure type(c_ptr) function library_message(self)
    class(handle), intent(in) :: self
    if (is_checker(self)) then
      library_message = c_checker_message(self%address)
    else
      library_message = c_message(self%address)
    end if
  end function

  pure integer function message_length(self) result(length)
    class(handle), intent(in) :: self
    if (c_associated(self%address)) then
      length = len_trim(self%refusal)
      if (length == 0) length = int(strlen(library_message(self)))
    else if (allocated(self%failure)) then
      length = len(self%failure)
    else
      length = len(not_created)
    end if
  end function

  !> The last status or error as a sentence, with its cause.
  function message(self) result(text)
    class(handle), intent(in) :: self
    character(message_length(self)) :: text
    if (c_associated(self%address)) then
      text = self%refusal
      if (text == "") text = from_c(library_message(self))
    else if (allocated(self%failure)) then
      text = self%failure
    else
      text = not_created
    end if
  end function

  ! ---- Errors ----
  ! The library itself refuses the null address of an object that has not been created.

  !> Gives the reason why this module refuses a call.
  subroutine explain(self, reason)
    class(handle), intent(in) :: self
    character(*), intent(in) :: reason
    if (associated(self%refusal)) self%refusal = reason
  end subroutine

  !> Takes the status of a call to the library, whose message is now the current one.
  integer function answered(self, status, stat)
    class(handle), intent(in) :: self
    integer(i4), intent(in) :: status
    integer, intent(out), optional :: stat
    call explain(self, "")
    answered = int(status)
    if (present(stat)) stat = min(answered, VARMET_OK)
  end function

  !> Ends a subroutine: passes the status to stat, or else stops on an error.
  subroutine deliver(self, status, stat)
    class(handle), intent(in) :: self
    integer, intent(in) :: status
    integer, intent(out), optional :: stat
    if (present(stat)) then
      stat = status
    else if (status < 0) then
      write (error_unit, "(2a)") "varmet: ", message(self)
      flush (error_unit)
      stop 1
    end if
  end subroutine

  !> Ends a subroutine whose call to the library may have changed the object.
  subroutine changed(self, status, stat)
    class(handle), intent(in) :: self
    integer(i4), intent(in) :: status
    integer, intent(out), optional :: stat
    call deliver(self, answered(self, status), stat)
  end subroutine

  !> Ends a subroutine that only looked. If it succeeded the message stays as it was.
  subroutine inspected(self, status, stat)
    class(handle), intent(in) :: self
    integer(i4), intent(in) :: status
    integer, intent(out), optional :: stat
    if (status < 0) then
      call changed(self, status, stat)
    else
      call deliver(self, VARMET_OK, stat)
    end if
  end subroutine

  !> Whether an array is absent or has n entries. If not, the message says so, and the other ranks' call fails too.
  logical function fits(self, name, array, in_step)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    real(dp), intent(in), optional :: array(:)
    logical, intent(in), optional :: in_step
    fits = .true.
    if (present(array)) fits = size_fits(self, name, size(array, kind=i8), in_step)
  end function

  logical function size_fits(self, name, entries, in_step)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: entries
    logical, intent(in), optional :: in_step
    size_fits = entries == self%n .or. .not. c_associated(self%address)
    if (.not. size_fits) call refuse_on_all_ranks(self, &
      name // " has " // trim(numeral(entries)) // " entries, but n is " // trim(numeral(self%n)) // ".", in_step)
  end function

  !> Takes the place of a call to the library that the other ranks are making.
  subroutine refuse_on_all_ranks(self, reason, in_step)
    class(handle), intent(in) :: self
    character(*), intent(in) :: reason
    logical, intent(in), optional :: in_step
    logical :: steps
    integer(i4) :: refused
    call explain(self, reason)
    if (is_checker(self)) return
    steps = .false.
    if (present(in_step)) steps = in_step
    if (steps) then
      refused = c_refuse_step(self%address, to_c(reason))
    else
      refused = c_refuse_call(self%address, to_c(reason))
    end if
  end subroutine

  !> Whether x and g have n entries. If not, status and stat get the error.
  logical function point_fits(self, x_size, g_size, status, stat, in_step)
    class(handle), intent(in) :: self
    integer(i8), intent(in) :: x_size, g_size
    integer, intent(out) :: status
    integer, intent(out), optional :: stat
    logical, intent(in), optional :: in_step
    point_fits = size_fits(self, "x", x_size, in_step)
    if (point_fits) point_fits = size_fits(self, "g", g_size, in_step)
    status = merge(VARMET_OK, VARMET_BAD_ARGUMENT, point_fits)
    if (present(stat)) stat = status
  end function

  !> Turns the 64-bit result of a call into 32 bits, or the call into a failure.
  subroutine narrow(self, name, wide, value, stat)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: wide
    integer(i4), intent(out) :: value
    integer, intent(inout), optional :: stat
    value = int(min(wide, int(huge(value), i8)), i4)
    if (value == wide) return
    call explain(self, name // " is " // trim(numeral(wide)) // ", which needs a 64-bit integer.")
    call deliver(self, VARMET_BAD_ARGUMENT, stat)
  end subroutine

  ! ---- Lifetime ----

  subroutine take_object(self, address, n)
    class(handle), intent(inout) :: self
    type(c_ptr), intent(in) :: address
    integer(i8), intent(in) :: n
    self%address = address
    self%n = n
    allocate (self%refusal)
    self%refusal = ""
  end subroutine

  subroutine forget_object(self)
    class(handle), intent(inout) :: self
    self%address = c_null_ptr
    if (associated(self%refusal)) deallocate (self%refusal)
    if (allocated(self%failure)) deallocate (self%failure)
  end subroutine

  !> Keeps the reason why the library made no object. An earlier object stays usable.
  subroutine keep_failure(self)
    class(handle), intent(inout) :: self
    self%failure = from_c(c_message(c_null_ptr))
    call explain(self, self%failure)
  end subroutine

  !> Ends a create or a load: the new solver replaces any earlier one.
  subroutine adopt(self, status, address, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: status
    type(c_ptr), intent(in) :: address
    integer, intent(out), optional :: stat
    integer(i8) :: n
    if (status < 0) then
      call keep_failure(self)
    else
      call destroy(self)
      n = 0
      if (c_get_int(address, to_c("n"), n) == VARMET_OK) call take_object(self, address, n)
    end if
    call deliver(self, int(status), stat)
  end subroutine

  !> Creates a solver for n variables. "auto" is the method to use unless there is a reason not to.
  subroutine create_i8(self, n, method, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: n
    character(*), intent(in) :: method
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(i4) :: status
    status = c_create(n, to_c(method), address)
    call adopt(self, status, address, stat)
  end subroutine

  subroutine create_i4(self, n, method, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: n
    character(*), intent(in) :: method
    integer, intent(out), optional :: stat
    call create_i8(self, int(n, i8), method, stat)
  end subroutine

  !> Frees the solver, if there is one.
  subroutine destroy(self, stat)
    class(varmet_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    call c_destroy(self%address)
    call forget_object(self)
    if (associated(self%logging)) deallocate (self%logging)
    if (associated(self%reducing)) deallocate (self%reducing)
    if (present(stat)) stat = VARMET_OK
  end subroutine

  ! ---- Options and counters ----

  subroutine set_i8(self, name, value, stat)
    class(handle), intent(inout) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: value
    integer, intent(out), optional :: stat
    if (is_checker(self)) then
      call changed(self, c_checker_set_int(self%address, to_c(name), value), stat)
    else
      call changed(self, c_set_int(self%address, to_c(name), value), stat)
    end if
  end subroutine

  subroutine set_i4(self, name, value, stat)
    class(handle), intent(inout) :: self
    character(*), intent(in) :: name
    integer(i4), intent(in) :: value
    integer, intent(out), optional :: stat
    call set_i8(self, name, int(value, i8), stat)
  end subroutine

  subroutine set_logical(self, name, value, stat)
    class(varmet_solver), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    call set_i8(self, name, merge(1_i8, 0_i8, value), stat)
  end subroutine

  subroutine set_double(self, name, value, stat)
    class(handle), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    if (is_checker(self)) then
      call changed(self, c_checker_set_real(self%address, to_c(name), value), stat)
    else
      call changed(self, c_set_real(self%address, to_c(name), value), stat)
    end if
  end subroutine

  !> A literal such as 1e-6 stands for the decimal that was written, not for its rounding to single precision.
  subroutine set_single(self, name, value, stat)
    class(handle), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_float), intent(in) :: value
    integer, intent(out), optional :: stat
    character(16) :: six_digits
    real(dp) :: decimal
    integer :: unreadable
    write (six_digits, "(es16.5)") value
    read (six_digits, *, iostat=unreadable) decimal
    if (unreadable /= 0) decimal = real(value, dp)
    if (transfer(real(decimal, c_float), 0_i4) /= transfer(value, 0_i4)) decimal = real(value, dp)
    call set_double(self, name, decimal, stat)
  end subroutine

  subroutine set_text(self, name, value, stat)
    class(varmet_solver), intent(inout) :: self
    character(*), intent(in) :: name, value
    integer, intent(out), optional :: stat
    call changed(self, c_set_text(self%address, to_c(name), to_c(value)), stat)
  end subroutine

  subroutine get_i8(self, name, value, stat)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(out) :: value
    integer, intent(out), optional :: stat
    value = 0
    if (is_checker(self)) then
      call inspected(self, c_checker_get_int(self%address, to_c(name), value), stat)
    else
      call inspected(self, c_get_int(self%address, to_c(name), value), stat)
    end if
  end subroutine

  subroutine get_i4(self, name, value, stat)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(i4), intent(out) :: value
    integer, intent(out), optional :: stat
    integer(i8) :: wide
    call get_i8(self, name, wide, stat)
    call narrow(self, trim(adjustl(name)), wide, value, stat)
  end subroutine

  subroutine get_logical(self, name, value, stat)
    class(varmet_solver), intent(in) :: self
    character(*), intent(in) :: name
    logical, intent(out) :: value
    integer, intent(out), optional :: stat
    integer(i8) :: switch
    call get_i8(self, name, switch, stat)
    value = switch /= 0
  end subroutine

  subroutine get_double(self, name, value, stat)
    class(handle), intent(in) :: self
    character(*), intent(in) :: name
    real(dp), intent(out) :: value
    integer, intent(out), optional :: stat
    value = 0
    if (is_checker(self)) then
      call inspected(self, c_checker_get_real(self%address, to_c(name), value), stat)
    else
      call inspected(self, c_get_real(self%address, to_c(name), value), stat)
    end if
  end subroutine

  subroutine get_text(self, name, value, stat)
    class(varmet_solver), intent(in) :: self
    character(*), intent(in) :: name
    character(*), intent(out) :: value
    integer, intent(out), optional :: stat
    character(64, c_char) :: terminated
    integer :: length
    terminated = c_null_char
    call inspected(self, c_get_text(self%address, to_c(name), terminated, len(terminated, i8)), stat)
    length = index(terminated, c_null_char) - 1
    value = terminated(:length)
    if (length <= len(value)) return
    call explain(self, "The value needs a string of " // trim(numeral(int(length, i8))) // " characters.")
    call deliver(self, VARMET_BAD_ARGUMENT, stat)
  end subroutine

  ! ---- The problem ----

  !> Where an array is, or C's NULL. It is valid for as long as the caller's own dummy argument.
  type(c_ptr) function address_of(self, array)
    class(handle), intent(in) :: self
    real(dp), intent(in), optional, target :: array(*)
    address_of = c_null_ptr
    if (present(array) .and. self%n > 0) address_of = c_loc(array(1))
  end function

  !> Copies bounds on the variables, before the first step. An absent side, or an infinite entry, is no bound.
  subroutine set_bounds_double(self, lower, upper, stat)
    class(handle), intent(inout) :: self
    real(dp), intent(in), optional, target :: lower(:), upper(:)
    integer, intent(out), optional :: stat
    logical :: both_fit
    both_fit = fits(self, "lower", lower)
    if (both_fit) both_fit = fits(self, "upper", upper)
    if (both_fit) then
      call pass_without_gaps(lower, upper)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  contains
    subroutine pass_without_gaps(lower, upper)
      real(dp), intent(in), optional, target :: lower(*), upper(*)
      if (is_checker(self)) then
        call changed(self, c_checker_set_bounds(self%address, address_of(self, lower), address_of(self, upper)), stat)
      else
        call changed(self, c_set_bounds(self%address, address_of(self, lower), address_of(self, upper)), stat)
      end if
    end subroutine
  end subroutine

  !> Copies a positive diagonal approximation of the inverse Hessian, or removes it if none is given.
  subroutine set_diagonal_double(self, diagonal, stat)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(in), optional, target :: diagonal(:)
    integer, intent(out), optional :: stat
    call pass_array(self, c_set_diagonal, "The diagonal", diagonal, stat)
  end subroutine

  !> Says that the first variables are x, y and z of atoms with these atomic numbers. angstrom is one angstrom in the
  !> units of x. The columns of the 3 by 3 cell are lattice vectors, of which one that is all zero is not periodic.
  subroutine set_atoms_i4(self, numbers, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: numbers(:)
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call pass_atoms(self, .false., size(numbers, kind=i8), numbers, angstrom, cell, stat)
  end subroutine

  subroutine set_atoms_i8(self, numbers, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: numbers(:)
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call set_atoms_i4(self, clipped(numbers), angstrom, cell, stat)
  end subroutine

  elemental integer(i4) function clipped(number)
    integer(i8), intent(in) :: number
    integer(i8), parameter :: widest = huge(0_i4)
    clipped = int(max(-widest, min(widest, number)), i4)
  end function

  !> The same for a count of particles that are of no known element.
  subroutine set_unknown_atoms_i8(self, count, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: count
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call pass_atoms(self, .false., count, angstrom=angstrom, cell=cell, stat=stat)
  end subroutine

  subroutine set_unknown_atoms_i4(self, count, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: count
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call set_unknown_atoms_i8(self, int(count, i8), angstrom, cell, stat)
  end subroutine

  !> Describes the variables of this solver, or creates a relaxation in its place.
  subroutine pass_atoms(self, creates, count, numbers, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    logical, intent(in) :: creates
    integer(i8), intent(in) :: count
    integer(i4), intent(in), optional, target :: numbers(*)
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address, created
    real(dp) :: unit, vectors(3, 3)
    integer(i4) :: status
    address = c_null_ptr
    unit = 0
    vectors = 0
    if (present(numbers) .and. count > 0) address = c_loc(numbers(1))
    if (present(angstrom)) unit = angstrom
    if (present(cell)) then
      if (any(shape(cell) /= 3)) then
        if (creates) then
          self%failure = cell_shape
          call explain(self, cell_shape)
        else
          call refuse_on_all_ranks(self, cell_shape)
        end if
        call deliver(self, VARMET_BAD_ARGUMENT, stat)
        return
      end if
      vectors = cell
    end if
    if (creates) then
      status = c_create_relaxation(count, address, unit, vectors, created)
      call adopt(self, status, created, stat)
    else
      call changed(self, c_set_atoms(self%address, count, address, unit, vectors), stat)
    end if
  end subroutine

  !> Says that the variables are fields on a grid with 1 to 4 extents, such as shape(field).
  subroutine set_grid_i8(self, extents, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: extents(:)
    integer, intent(out), optional :: stat
    call note_grid(self, size(extents), c_set_grid(self%address, size(extents, kind=i4), extents), stat)
  end subroutine

  subroutine set_grid_i4(self, extents, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: extents(:)
    integer, intent(out), optional :: stat
    call set_grid_i8(self, int(extents, i8), stat)
  end subroutine

  !> As set_grid, for fields that have so many components side by side at each cell, as v(3, nx, nz) has 3, and that are
  !> followed by so many other variables.
  subroutine set_grid_layout_i8(self, extents, components, others, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: extents(:), components, others
    integer, intent(out), optional :: stat
    call note_grid(self, size(extents), &
                   c_set_grid_layout(self%address, size(extents, kind=i4), extents, components, others), stat)
  end subroutine

  subroutine set_grid_layout_i4(self, extents, components, others, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: extents(:)
    integer(i4), intent(in) :: components, others
    integer, intent(out), optional :: stat
    call set_grid_layout_i8(self, int(extents, i8), int(components, i8), int(others, i8), stat)
  end subroutine

  !> After set_grid, copies the cell of each variable, if they cover only a part of the grid. Cells count from 1, in
  !> the order of an array's elements.
  subroutine set_grid_cells_i8(self, cells, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: cells(:)
    integer, intent(out), optional :: stat
    integer(i8), allocatable :: from_zero(:)
    integer :: failure
    allocate (from_zero(size(cells, kind=i8)), stat=failure)
    if (failure /= 0) then
      ! The other ranks get VARMET_BAD_ARGUMENT.
      call refuse_on_all_ranks(self, "There is not enough memory for the cells.")
      call deliver(self, VARMET_OUT_OF_MEMORY, stat)
    else if (c_associated(self%address) .and. size(cells, kind=i8) /= self%n) then
      call refuse_on_all_ranks(self, "There are " // trim(numeral(size(cells, kind=i8))) // " cells, but n is " // &
        trim(numeral(self%n)) // ".")
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    else
      from_zero(:) = max(cells, -huge(cells)) - 1
      call changed(self, c_set_grid_cells(self%address, from_zero), stat)
    end if
  end subroutine

  subroutine set_grid_cells_i4(self, cells, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: cells(:)
    integer, intent(out), optional :: stat
    call set_grid_cells_i8(self, int(cells, i8), stat)
  end subroutine

  subroutine note_grid(self, axes, status, stat)
    class(varmet_solver), intent(inout) :: self
    integer, intent(in) :: axes
    integer(i4), intent(in) :: status
    integer, intent(out), optional :: stat
    if (status >= 0) self%grid_axes = axes
    call changed(self, status, stat)
  end subroutine

  !> After set_grid with this rank's extents, gives those of the whole grid, and the cells that come before this block
  !> along each axis: 0 for a block that starts at the edge. The ranks then take the steps that one would.
  subroutine set_grid_block_i8(self, whole, offsets, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: whole(:), offsets(:)
    integer, intent(out), optional :: stat
    ! A loaded grid may have any number of axes. If it has more than these, it fits no whole extent of 0.
    integer(i8), parameter :: padding(4) = 0
    if (size(whole) /= size(offsets) .or. all(self%grid_axes /= [0, size(whole)])) then
      call refuse_on_all_ranks(self, "There must be one whole extent and one offset for each axis of the grid.")
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    else
      call changed(self, c_set_grid_block(self%address, [whole, padding], [offsets, padding]), stat)
    end if
  end subroutine

  subroutine set_grid_block_i4(self, whole, offsets, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: whole(:), offsets(:)
    integer, intent(out), optional :: stat
    call set_grid_block_i8(self, int(whole, i8), int(offsets, i8), stat)
  end subroutine

  !> Says that the variables are fields at points, such as the nodes of a mesh. coordinates(:, i) are the 1 to 3 of point
  !> i, and volumes(i) is the size of its share of the domain. The fields follow each other, unless they have so many
  !> components side by side at each point, as v(3, count) has 3. So many other variables may come after them.
  subroutine set_points_in_space(self, coordinates, volumes, components, others, stat)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(in) :: coordinates(:, :)
    real(dp), intent(in), optional, target :: volumes(:)
    integer, intent(in), optional :: components, others
    integer, intent(out), optional :: stat
    integer(i8) :: count, volume_count, layout(2)
    count = size(coordinates, 2, kind=i8)
    volume_count = count
    layout = [1, 0]
    if (present(volumes)) volume_count = size(volumes, kind=i8)
    if (present(components)) layout(1) = components
    if (present(others)) layout(2) = others
    if (size(coordinates, 1) > 3) then
      call refuse_on_all_ranks(self, "The coordinates must have the shape (dimension, count), with 1 to 3 rows, not " // &
        trim(numeral(size(coordinates, 1, kind=i8))) // ".")
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    else if (volume_count /= count) then
      call refuse_on_all_ranks(self, "There are " // trim(numeral(volume_count)) // " volumes for " // &
        trim(numeral(count)) // " points.")
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    else
      call pass_without_gaps(volumes)
    end if
  contains
    subroutine pass_without_gaps(volumes)
      real(dp), intent(in), optional, target :: volumes(*)
      type(c_ptr) :: address
      address = c_null_ptr
      if (count > 0) address = address_of(self, volumes)
      if (all(layout == [1, 0])) then
        call changed(self, c_set_points(self%address, size(coordinates, 1, kind=i4), count, coordinates, address), stat)
      else
        call changed(self, c_set_points_layout(self%address, size(coordinates, 1, kind=i4), count, coordinates, &
                                               address, layout(1), layout(2)), stat)
      end if
    end subroutine
  end subroutine

  subroutine set_points_on_line(self, coordinates, volumes, components, others, stat)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(in) :: coordinates(:)
    real(dp), intent(in), optional :: volumes(:)
    integer, intent(in), optional :: components, others
    integer, intent(out), optional :: stat
    call set_points_in_space(self, spread(coordinates, 1, 1), volumes, components, others, stat)
  end subroutine

  !> Calls a function of the library that takes an array or NULL.
  subroutine pass_array(self, setter, name, array, stat)
    class(handle), intent(inout) :: self
    procedure(c_set_diagonal) :: setter
    character(*), intent(in) :: name
    real(dp), intent(in), optional, target :: array(:)
    integer, intent(out), optional :: stat
    if (fits(self, name, array)) then
      call pass_without_gaps(array)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  contains
    subroutine pass_without_gaps(array)
      real(dp), intent(in), optional, target :: array(*)
      call changed(self, setter(self%address, address_of(self, array)), stat)
    end subroutine
  end subroutine

  ! ---- Callbacks ----

  !> Keeps the context that the library has accepted, or else the one that it still has.
  subroutine replace(kept, offered, status)
    type(callbacks), pointer, intent(inout) :: kept, offered
    integer(i4), intent(in) :: status
    if (status < 0) then
      deallocate (offered)
    else
      if (associated(kept)) deallocate (kept)
      kept => offered
    end if
  end subroutine

  !> Sends the progress table to log, and turns it on unless the option progress is set.
  subroutine set_log(self, log, stat)
    class(varmet_solver), intent(inout) :: self
    procedure(varmet_log) :: log
    integer, intent(out), optional :: stat
    type(callbacks), pointer :: context
    integer(i4) :: status
    allocate (context)
    context%log => log
    status = c_set_log(self%address, c_funloc(call_log), c_loc(context))
    call replace(self%logging, context, status)
    call changed(self, status, stat)
  end subroutine

  !> Makes this solver number rank, from 0, of ranks that share a problem. It keeps a copy of reducer.
  subroutine set_reducer(self, rank, ranks, reducer, stat)
    class(varmet_solver), intent(inout) :: self
    integer, intent(in) :: rank, ranks
    class(varmet_reducer), intent(in) :: reducer
    integer, intent(out), optional :: stat
    type(callbacks), pointer :: context
    integer(i4) :: status
    allocate (context)
    allocate (context%reducer, source=reducer)
    select type (reducer)
    class is (varmet_communicator)
      status = c_set_communicator(self%address, int(rank, i8), int(ranks, i8), c_funloc(call_reducer), &
                                  c_funloc(call_exchange), c_loc(context))
    class default
      status = c_set_reducer(self%address, int(rank, i8), int(ranks, i8), c_funloc(call_reducer), c_loc(context))
    end select
    call replace(self%reducing, context, status)
    call changed(self, status, stat)
  end subroutine

  recursive subroutine call_log(context, line) bind(c, name="")
    type(c_ptr), value :: context, line
    type(callbacks), pointer :: user
    call c_f_pointer(context, user)
    call user%log(from_c(line))
  end subroutine

  integer(i4) function call_reducer(context, values, sums, maxima) bind(c, name="")
    type(c_ptr), value :: context
    integer(i8), value :: sums, maxima
    real(dp), intent(inout) :: values(sums + maxima)
    type(callbacks), pointer :: user
    logical :: succeeded
    call c_f_pointer(context, user)
    call user%reducer%reduce(values, int(sums), succeeded)
    call_reducer = merge(0_i4, 1_i4, succeeded)
  end function

  integer(i4) function call_exchange(context, send_count, sends, sent, receive_count, receives, received) &
    bind(c, name="")
    type(c_ptr), value :: context
    integer(i8), value :: send_count, receive_count
    integer(i8), intent(in) :: sends(2, send_count), receives(2, receive_count)
    real(dp), intent(in) :: sent(*)
    real(dp), intent(inout) :: received(*)
    type(callbacks), pointer :: user
    logical :: succeeded
    call c_f_pointer(context, user)
    succeeded = .false.
    select type (communicator => user%reducer)
    class is (varmet_communicator)
      call communicator%exchange(sends, sent, receives, received, succeeded)
    end select
    call_exchange = merge(0_i4, 1_i4, succeeded)
  end function

  recursive function call_objective(context, n, x, f, g) result(stops) bind(c, name="")
    type(c_ptr), value :: context
    integer(i8), value :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(out) :: f, g(n)
    integer(i4) :: stops
    type(callbacks), pointer :: user
    call c_f_pointer(context, user)
    call user%objective(x, f, g)
    stops = 0
    if (associated(user%should_stop)) stops = merge(1_i4, 0_i4, user%should_stop())
  end function

  recursive function call_preconditioner(context, n, x, v) result(stops) bind(c, name="")
    type(c_ptr), value :: context
    integer(i8), value :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: v(n)
    integer(i4) :: stops
    type(callbacks), pointer :: user
    call c_f_pointer(context, user)
    call user%precondition(x, v)
    stops = 0
  end function

  ! ---- Solving ----

  !> Advances the solve or the check. The first call takes the point from x; the status says what to do next.
  recursive integer function step_double(self, x, f, g, stat) result(status)
    class(handle), intent(inout) :: self
    real(dp), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (.not. point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat, in_step=.true.)) return
    if (is_checker(self)) then
      status = answered(self, c_checker_step(self%address, x, f, g), stat)
    else
      status = answered(self, c_step(self%address, x, f, g), stat)
    end if
  end function

  !> Steps until a final status, calling objective for each evaluation, and then should_stop.
  recursive integer function minimize_double(self, objective, x, f, g, should_stop, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    procedure(varmet_objective) :: objective
    real(dp), intent(inout) :: x(:), f, g(:)
    procedure(varmet_stop_test), optional :: should_stop
    integer, intent(out), optional :: stat
    type(callbacks), target :: context
    context%objective => objective
    if (present(should_stop)) context%should_stop => should_stop
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_minimize(self%address, c_funloc(call_objective), c_loc(context), x, f, g), stat)
  end function

  !> As minimize, with the option general_preconditioner switched on.
  recursive integer function minimize_preconditioned(self, objective, precondition, x, f, g, should_stop, stat) &
      result(status)
    class(varmet_solver), intent(inout) :: self
    procedure(varmet_objective) :: objective
    procedure(varmet_preconditioner) :: precondition
    real(dp), intent(inout) :: x(:), f, g(:)
    procedure(varmet_stop_test), optional :: should_stop
    integer, intent(out), optional :: stat
    type(callbacks), target :: context
    context%objective => objective
    context%precondition => precondition
    if (present(should_stop)) context%should_stop => should_stop
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_minimize_preconditioned(self%address, c_funloc(call_objective), &
                                                        c_funloc(call_preconditioner), c_loc(context), x, f, g), stat)
  end function

  !> Ends the solve, writes the last accepted x, f and g, and returns VARMET_STOPPED.
  integer function stop_double(self, x, f, g, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_stop(self%address, x, f, g), stat)
  end function

  !> Writes again what the last step returned, and returns its status. A loaded checkpoint gives back its point so.
  integer function recall_double(self, x, f, g, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_recall(self%address, x, f, g), stat)
  end function

  !> Replaces v by its product with the method's approximation of the inverse Hessian.
  subroutine apply_inverse_hessian_double(self, v, stat)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: v(:)
    integer, intent(out), optional :: stat
    if (fits(self, "v", v)) then
      call changed(self, c_apply_inverse_hessian(self%address, v), stat)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  end subroutine

  !> Makes the next step begin a new solve. The options, the bounds and the allocated memory stay.
  subroutine reset(self, stat)
    class(varmet_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    call changed(self, c_reset(self%address), stat)
  end subroutine

  !> As reset, but the curvature history stays too, for a slightly changed problem.
  subroutine warm_start(self, stat)
    class(varmet_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    call changed(self, c_warm_start(self%address), stat)
  end subroutine

  ! ---- Relaxations ----

  !> Creates a solver that relaxes atoms, and their cell if the option cell_freedom says so. The arguments are those of
  !> set_atoms.
  subroutine create_relaxation_i4(self, numbers, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: numbers(:)
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call pass_atoms(self, .true., size(numbers, kind=i8), numbers, angstrom, cell, stat)
  end subroutine

  subroutine create_relaxation_i8(self, numbers, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: numbers(:)
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call create_relaxation_i4(self, clipped(numbers), angstrom, cell, stat)
  end subroutine

  subroutine create_unknown_relaxation_i8(self, count, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i8), intent(in) :: count
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call pass_atoms(self, .true., count, angstrom=angstrom, cell=cell, stat=stat)
  end subroutine

  subroutine create_unknown_relaxation_i4(self, count, angstrom, cell, stat)
    class(varmet_solver), intent(inout) :: self
    integer(i4), intent(in) :: count
    real(dp), intent(in), optional :: angstrom, cell(:, :)
    integer, intent(out), optional :: stat
    call create_unknown_relaxation_i8(self, int(count, i8), angstrom, cell, stat)
  end subroutine

  !> Where frozen(axis, atom) is true, that coordinate moves only with the cell.
  subroutine freeze_coordinates(self, frozen, stat)
    class(varmet_solver), intent(inout) :: self
    logical, intent(in) :: frozen(:, :)
    integer, intent(out), optional :: stat
    if (shape_fits(self, "frozen", shape(frozen, i8), self%n / 3)) then
      call changed(self, c_freeze_atoms(self%address, merge(1_i4, 0_i4, frozen)), stat)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  end subroutine

  subroutine freeze_whole_atoms(self, frozen, stat)
    class(varmet_solver), intent(inout) :: self
    logical, intent(in) :: frozen(:)
    integer, intent(out), optional :: stat
    call freeze_coordinates(self, spread(frozen, 1, 3), stat)
  end subroutine

  !> As step, for a relaxation: positions(3, atoms), cell(3, 3) with a lattice vector in each column, forces(3, atoms),
  !> and stress(3, 3), which is positive under tension. With a fixed cell, the cell and the stress may be left out.
  recursive integer function relax_with_cell(self, positions, cell, energy, forces, stress, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), cell(:, :), energy, forces(:, :), stress(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_relax, positions, energy, forces, cell, stress, stat)
  end function

  recursive integer function relax_atoms(self, positions, energy, forces, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), energy, forces(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_relax, positions, energy, forces, stat=stat)
  end function

  !> As stop, with the arguments of relax.
  recursive integer function stop_with_cell(self, positions, cell, energy, forces, stress, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), cell(:, :), energy, forces(:, :), stress(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_stop_relaxation, positions, energy, forces, cell, stress, stat)
  end function

  recursive integer function stop_atoms(self, positions, energy, forces, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), energy, forces(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_stop_relaxation, positions, energy, forces, stat=stat)
  end function

  !> As recall, with the arguments of relax.
  recursive integer function recall_with_cell(self, positions, cell, energy, forces, stress, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), cell(:, :), energy, forces(:, :), stress(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_recall_relaxation, positions, energy, forces, cell, stress, stat)
  end function

  recursive integer function recall_atoms(self, positions, energy, forces, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(inout) :: positions(:, :), energy, forces(:, :)
    integer, intent(out), optional :: stat
    status = exchange(self, c_recall_relaxation, positions, energy, forces, stat=stat)
  end function

  !> Calls a function of the library that takes the arrays of a relaxation.
  recursive integer function exchange(self, library, positions, energy, forces, cell, stress, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    procedure(c_relax) :: library
    real(dp), intent(inout) :: positions(:, :), energy, forces(:, :)
    real(dp), intent(inout), optional :: cell(:, :), stress(:, :)
    integer, intent(out), optional :: stat
    real(dp), target :: vectors(3, 3), tensor(3, 3)
    status = VARMET_BAD_ARGUMENT
    if (present(stat)) stat = status
    if (.not. shape_fits(self, "positions", shape(positions, i8), self%n / 3)) return
    if (.not. shape_fits(self, "forces", shape(forces, i8), self%n / 3)) return
    if (present(cell)) then
      if (.not. shape_fits(self, "cell", shape(cell, i8), 3_i8)) return
      if (.not. shape_fits(self, "stress", shape(stress, i8), 3_i8)) return
      vectors = cell
      tensor = stress
      status = answered(self, library(self%address, positions, c_loc(vectors), energy, forces, c_loc(tensor)), stat)
      cell = vectors
      stress = tensor
    else
      status = answered(self, library(self%address, positions, c_null_ptr, energy, forces, c_null_ptr), stat)
    end if
  end function

  !> Whether an array with these extents has 3 rows and so many columns. If not, the message says so.
  logical function shape_fits(self, name, extents, columns)
    class(varmet_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: extents(2), columns
    shape_fits = all(extents == [3_i8, columns]) .or. .not. c_associated(self%address)
    if (.not. shape_fits) call explain(self, name // " is " // trim(numeral(extents(1))) // " by " // &
      trim(numeral(extents(2))) // ", but must be 3 by " // trim(numeral(columns)) // ".")
  end function

  ! ---- Checkpoints ----

  !> Writes a checkpoint, at any moment. A kill or a full disk leaves an earlier file at path whole.
  subroutine save_file(self, path, stat)
    class(varmet_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call inspected(self, c_save(self%address, to_c(path)), stat)
  end subroutine

  !> Creates the solver that was saved, without its callbacks.
  subroutine load(self, path, stat)
    class(varmet_solver), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(i4) :: status
    status = c_load(to_c(path), address)
    call adopt(self, status, address, stat)
  end subroutine

  !> The bytes that a checkpoint would take at this moment.
  subroutine checkpoint_size(self, bytes, stat)
    class(varmet_solver), intent(in) :: self
    integer(i8), intent(out) :: bytes
    integer, intent(out), optional :: stat
    bytes = 0
    call inspected(self, c_checkpoint_size(self%address, bytes), stat)
  end subroutine

  !> Allocates buffer and writes a checkpoint into it.
  subroutine save_buffer(self, buffer, stat)
    class(varmet_solver), intent(in) :: self
    integer(c_int8_t), allocatable, intent(out) :: buffer(:)
    integer, intent(out), optional :: stat
    integer(i8) :: bytes
    integer :: no_room
    call checkpoint_size(self, bytes, stat)
    if (bytes == 0) return
    allocate (buffer(bytes), stat=no_room)
    if (no_room == 0) then
      call inspected(self, c_save_buffer(self%address, buffer, bytes), stat)
    else
      call explain(self, "A buffer of " // trim(numeral(bytes)) // " bytes could not be allocated.")
      call deliver(self, VARMET_OUT_OF_MEMORY, stat)
    end if
  end subroutine

  !> As load, from exactly the bytes of a checkpoint.
  subroutine load_buffer(self, buffer, stat)
    class(varmet_solver), intent(inout) :: self
    integer(c_int8_t), intent(in) :: buffer(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(i4) :: status
    status = c_load_buffer(buffer, size(buffer, kind=i8), address)
    call adopt(self, status, address, stat)
  end subroutine

  ! ---- The gradient checker ----

  !> Creates a checker for n variables. The mode "directions" makes a few tests whatever n is; "components" goes
  !> on to name the wrong components.
  subroutine create_checker_i8(self, n, mode, stat)
    class(varmet_checker), intent(inout) :: self
    integer(i8), intent(in) :: n
    character(*), intent(in) :: mode
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(i4) :: status
    status = c_checker_create(n, to_c(mode), address)
    if (status < 0) then
      call keep_failure(self)
    else
      call destroy_checker(self)
      call take_object(self, address, n)
    end if
    call deliver(self, int(status), stat)
  end subroutine

  subroutine create_checker_i4(self, n, mode, stat)
    class(varmet_checker), intent(inout) :: self
    integer(i4), intent(in) :: n
    character(*), intent(in) :: mode
    integer, intent(out), optional :: stat
    call create_checker_i8(self, int(n, i8), mode, stat)
  end subroutine

  !> Frees the checker, if there is one.
  subroutine destroy_checker(self, stat)
    class(varmet_checker), intent(inout) :: self
    integer, intent(out), optional :: stat
    call c_checker_destroy(self%address)
    call forget_object(self)
    if (present(stat)) stat = VARMET_OK
  end subroutine

  !> Copies for each variable the distance over which f changes markedly. Without them the checker guesses.
  subroutine set_scales(self, scales, stat)
    class(varmet_checker), intent(inout) :: self
    real(dp), intent(in), optional, target :: scales(:)
    integer, intent(out), optional :: stat
    call pass_array(self, c_checker_set_scales, "The array of scales", scales, stat)
  end subroutine

  !> Gives wrong component number k of wrong_components: its index, and the derivative that differences of f give.
  !> Both k and the index count from 1.
  subroutine wrong_component_i8(self, k, index, estimate, stat)
    class(varmet_checker), intent(in) :: self
    integer(i8), intent(in) :: k
    integer(i8), intent(out) :: index
    real(dp), intent(out) :: estimate
    integer, intent(out), optional :: stat
    index = -1
    estimate = 0
    if (k >= 1) then
      call inspected(self, c_checker_wrong_component(self%address, k - 1, index, estimate), stat)
    else
      call explain(self, "k is " // trim(numeral(k)) // "; it counts from 1.")
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
    index = index + 1
  end subroutine

  subroutine wrong_component_i4(self, k, index, estimate, stat)
    class(varmet_checker), intent(in) :: self
    integer(i4), intent(in) :: k
    integer(i4), intent(out) :: index
    real(dp), intent(out) :: estimate
    integer, intent(out), optional :: stat
    integer(i8) :: wide
    call wrong_component_i8(self, int(k, i8), wide, estimate, stat)
    call narrow(self, "The index", wide, index, stat)
  end subroutine

  ! ---- The same names for arrays in single precision ----

  recursive integer function step_float(self, x, f, g, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat, in_step=.true.)) &
      status = answered(self, c_step_float(self%address, x, f, g), stat)
  end function

  recursive integer function stop_float(self, x, f, g, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_stop_float(self%address, x, f, g), stat)
  end function

  recursive integer function recall_float(self, x, f, g, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(inout) :: x(:), f, g(:)
    integer, intent(out), optional :: stat
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_recall_float(self%address, x, f, g), stat)
  end function

  recursive integer function minimize_float(self, objective, x, f, g, should_stop, stat) result(status)
    class(varmet_solver), intent(inout) :: self
    procedure(varmet_objective_float) :: objective
    real(c_float), intent(inout) :: x(:), f, g(:)
    procedure(varmet_stop_test), optional :: should_stop
    integer, intent(out), optional :: stat
    type(callbacks), target :: context
    context%objective_float => objective
    if (present(should_stop)) context%should_stop => should_stop
    if (point_fits(self, size(x, kind=i8), size(g, kind=i8), status, stat)) &
      status = answered(self, c_minimize_float(self%address, c_funloc(call_objective_float), c_loc(context), x, f, g), stat)
  end function

  recursive function call_objective_float(context, n, x, f, g) result(stops) bind(c, name="")
    type(c_ptr), value :: context
    integer(i8), value :: n
    real(c_float), intent(in) :: x(n)
    real(c_float), intent(out) :: f, g(n)
    integer(i4) :: stops
    type(callbacks), pointer :: user
    call c_f_pointer(context, user)
    call user%objective_float(x, f, g)
    stops = 0
    if (associated(user%should_stop)) stops = merge(1_i4, 0_i4, user%should_stop())
  end function

  subroutine apply_inverse_hessian_float(self, v, stat)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(inout) :: v(:)
    integer, intent(out), optional :: stat
    if (size_fits(self, "v", size(v, kind=i8))) then
      call changed(self, c_apply_inverse_hessian_float(self%address, v), stat)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  end subroutine

  subroutine set_bounds_float(self, lower, upper, stat)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(in), target :: lower(:)
    real(c_float), intent(in), optional, target :: upper(:)
    integer, intent(out), optional :: stat
    logical :: both_fit
    both_fit = size_fits(self, "lower", size(lower, kind=i8))
    if (both_fit .and. present(upper)) both_fit = size_fits(self, "upper", size(upper, kind=i8))
    if (both_fit) then
      call pass_without_gaps(lower, upper)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  contains
    subroutine pass_without_gaps(lower, upper)
      real(c_float), intent(in), optional, target :: lower(*), upper(*)
      call changed(self, c_set_bounds_float(self%address, address_of_floats(lower), address_of_floats(upper)), stat)
    end subroutine

    type(c_ptr) function address_of_floats(array)
      real(c_float), intent(in), optional, target :: array(*)
      address_of_floats = c_null_ptr
      if (present(array) .and. self%n > 0) address_of_floats = c_loc(array(1))
    end function
  end subroutine

  !> For set_bounds(upper=...). The kind of lower is what tells it from set_bounds_float.
  subroutine set_upper_bounds_float(self, lower, upper, stat)
    class(varmet_solver), intent(inout) :: self
    real(dp), intent(in), optional :: lower(:)
    real(c_float), intent(in) :: upper(:)
    integer, intent(out), optional :: stat
    real(dp), allocatable :: wide_upper(:)
    allocate (wide_upper(size(upper, kind=i8)))
    wide_upper(:) = upper
    call set_bounds_double(self, lower, wide_upper, stat)
  end subroutine

  subroutine set_diagonal_float(self, diagonal, stat)
    class(varmet_solver), intent(inout) :: self
    real(c_float), intent(in) :: diagonal(:)
    integer, intent(out), optional :: stat
    if (size_fits(self, "The diagonal", size(diagonal, kind=i8))) then
      call changed(self, c_set_diagonal_float(self%address, diagonal), stat)
    else
      call deliver(self, VARMET_BAD_ARGUMENT, stat)
    end if
  end subroutine
end module
