! Callbacks, checkpoints and the checker, each reached through the module.
module features
  use support
  implicit none
  private
  public :: test_features

  integer :: lines, patience
  character(200) :: last_line

  ! Stands for a second rank with the same slice.
  type, extends(varmet_reducer) :: twin
    logical :: works
  contains
    procedure :: reduce
  end type

contains

  subroutine test_features()
    call logging_and_stopping()
    call nested_solves()
    call checkpoints()
    call diagonal_and_inverse_hessian()
    call own_reducer()
    call gradient_checker()
  end subroutine

  subroutine keep_line(line)
    character(*), intent(in) :: line
    lines = lines + 1
    last_line = line
  end subroutine

  logical function patience_ends()
    patience = patience - 1
    patience_ends = patience == 0
  end function

  subroutine logging_and_stopping()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2), f_again, g_again(2)
    integer :: iterations, evaluations, status
    x = start
    lines = 0
    call solver%create(2, "lbfgs")
    call solver%set_log(keep_line)
    call solver%set_log(keep_line)
    status = solver%minimize(rosenbrock, x, f, g)
    call solver%get("iterations", iterations)
    call check(lines == iterations + 3, "the log has a heading, the start, the iterates and the verdict")
    call check(last_line == solver%message(), "the verdict is the message")

    x = start
    patience = 7
    call solver%reset()
    status = solver%minimize(rosenbrock, x, f, g, should_stop=patience_ends)
    call solver%get("evaluations", evaluations)
    call check(status == VARMET_STOPPED .and. evaluations == 7, "should_stop ends minimize")
    call advance(solver, x, f, g, status)
    call check(solver%stop(x, f, g) == VARMET_STOPPED, "stop ends a search")
    call rosenbrock(x, f_again, g_again)
    call check(same_bits([f, g], [f_again, g_again]), "a stop gives one point")
    call solver%destroy()
  end subroutine

  subroutine solve_inside(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    g = solution("lbfgsb")
    call rosenbrock(x, f, g)
  end subroutine

  subroutine nested_solves()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2)
    x = start
    call solver%create(2, "auto")
    call check(solver%minimize(solve_inside, x, f, g) == VARMET_CONVERGED, "the outer solve converges")
    call check(same_bits(x, solution("auto")), "an inner solve leaves the outer alone")
    call solver%destroy()
  end subroutine

  subroutine checkpoints()
    use, intrinsic :: iso_c_binding, only: c_int8_t
    character(40), parameter :: path = "fortran.checkpoint"
    type(varmet_solver) :: solver
    integer(c_int8_t), allocatable :: bytes(:)
    integer(i8) :: length
    real(dp) :: x(2), f, g(2)
    integer :: status
    x = start
    call solver%create(2, "auto")
    call advance(solver, x, f, g, status)
    call solver%save(path)
    call solver%destroy()
    call solver%load(trim(path))
    do while (status == VARMET_EVALUATE .or. status == VARMET_NEW_ITERATE)
      call solver%checkpoint_size(length)
      call solver%save_buffer(bytes)
      call check(size(bytes) == length, "the buffer has the checkpoint's size")
      call solver%load_buffer(bytes)
      x = 0
      call check(solver%recall(x, f, g) == status, "recall repeats the status")
      call rosenbrock(x, f, g)
      call advance(solver, x, f, g, status)
    end do
    call check(same_bits(x, solution("auto")), "a resumed solve has the same bits")
    call solver%load_buffer(bytes(2:), status)
    call expect(status, VARMET_BAD_CHECKPOINT, solver%message(), "checkpoint")
    call solver%destroy()
  end subroutine

  subroutine diagonal_and_inverse_hessian()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2), v(3)
    integer :: status
    x = start
    v = [1, 0, 5]
    call solver%create(2, "lbfgs")
    call solver%set_diagonal(v(::2))
    call advance(solver, x, f, g, status)
    call advance(solver, x, f, g, status)
    v = 1
    call solver%apply_inverse_hessian(v(::2))
    call check(abs(v(3) / v(1) - 5) < 1e-12_dp, "without history the inverse Hessian is the diagonal")

    x = start
    call solver%reset()
    call solver%set_diagonal()
    status = solver%minimize(rosenbrock, x, f, g)
    call check(same_bits(x, solution("lbfgs")), "the diagonal can be removed")
    call solver%destroy()
  end subroutine

  subroutine reduce(self, values, sums, succeeded)
    class(twin), intent(inout) :: self
    real(dp), intent(inout) :: values(:)
    integer, intent(in) :: sums
    logical, intent(out) :: succeeded
    values(:sums) = 2 * values(:sums)
    succeeded = self%works
  end subroutine

  subroutine own_reducer()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2)
    integer :: status
    call solver%create(2, "lbfgs")
    call solver%set_reducer(0, 2, twin(works=.true.))
    call solver%set_reducer(0, 2, twin(works=.false.), status)
    call expect(status, VARMET_COMMUNICATION_ERROR, solver%message(), "reduction")
    x = start
    call advance(solver, x, f, g, status)
    call advance(solver, x, f, g, status)
    call check(abs(2 * sum((x - start)**2) - 1) < 1e-12_dp, "the first step has length 1 over both ranks")
    call solver%destroy()
  end subroutine

  subroutine gradient_checker()
    type(varmet_checker) :: checker
    real(dp) :: x(2), f, g(2), number
    integer(i8) :: component
    integer :: status
    call checker%set("seed", 1, status)
    call expect(status, VARMET_BAD_ARGUMENT, checker%message(), "call create")
    call checker%create(2, "component", status)
    call expect(status, VARMET_UNKNOWN_NAME, checker%message(), "components")
    call checker%create(2_i8, "components")
    call checker%set("tolerance", 1e-5)
    call checker%get("tolerance", number)
    call check(same_bits([number], [1e-5_dp]), "the checker has options")
    call checker%set_scales([1.0_dp], status)
    call expect(status, VARMET_BAD_ARGUMENT, checker%message(), "scales has 1 entries")
    call checker%set_scales([1.0_dp, 0.0_dp], status)
    call expect(status, VARMET_BAD_ARGUMENT, checker%message(), "(2 in Fortran)")
    call checker%set_bounds(upper=start)
    x = start
    do
      status = checker%step(x, f, g)
      if (status /= VARMET_EVALUATE) exit
      call check(all(x <= start), "the checker stays inside the bounds")
      call rosenbrock(x, f, g)
      g(2) = g(2) + 1
    end do
    call expect(status, VARMET_GRADIENT_WRONG, checker%message(), "wrong")
    call checker%wrong_component(1_i8, component, number)
    call check(component == 2 .and. abs(number + 88) < 1e-2_dp, "components count from 1")
    call checker%wrong_component(0_i8, component, number, status)
    call expect(status, VARMET_BAD_ARGUMENT, checker%message(), "counts from 1")
    call checker%destroy()
    call checker%destroy()
  end subroutine

end module
