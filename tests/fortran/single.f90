! The generic names with arrays in single precision, and a preconditioner as a procedure.
module single
  use, intrinsic :: iso_c_binding, only: sp => c_float
  use support
  implicit none
  private
  public :: test_single

  integer, parameter :: n = 50

contains

  function weights()
    real(dp) :: weights(n)
    integer :: i
    weights = [(real(i * i, dp), i = 1, n)]
  end function

  subroutine bowl(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    g = weights() * (x - 1)
    f = sum(g * (x - 1)) / 2
  end subroutine

  subroutine bowl_of_floats(x, f, g)
    real(sp), intent(in) :: x(:)
    real(sp), intent(out) :: f, g(:)
    g = real(weights(), sp) * (x - 1)
    f = sum(g * (x - 1)) / 2
  end subroutine

  subroutine divide_by_weights(x, v)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: v(:)
    v = v / weights()
    call check(size(x) == n, "the preconditioner is shown the iterate")
  end subroutine

  subroutine test_floats()
    type(varmet_solver) :: solver
    real(sp) :: x(n), again(n), f, g(n), lower(n), upper(n)
    integer :: status
    lower = -1
    upper = 2
    upper(2::2) = 0.1_sp
    call solver%create(n, "auto")
    call solver%set("history_precision", "single")
    call solver%set_bounds(lower, upper(2:), status)
    call check(status == VARMET_BAD_ARGUMENT, "too few floats for a bound are refused")
    call solver%set_bounds(lower)
    call solver%set_bounds(lower(n:1:-1), upper)
    x = 0
    do
      status = solver%step(x, f, g)
      call check(all(x <= upper), "no rounding leaves the bounds")
      if (status == VARMET_EVALUATE) call bowl_of_floats(x, f, g)
      if (status /= VARMET_EVALUATE .and. status /= VARMET_NEW_ITERATE) exit
    end do
    call check(status == VARMET_CONVERGED .and. maxval(abs(x - min(upper, 1.0_sp))) < 1e-3_sp, "floats converge")

    call solver%reset()
    again = 0
    call check(solver%minimize(bowl_of_floats, again, f, g) == VARMET_CONVERGED, "minimize takes floats")
    call check(maxval(abs(x - again)) <= 0, "it makes the same steps")

    call solver%create(n, "lbfgs")
    call solver%set_diagonal(upper(2:), status)
    call check(status == VARMET_BAD_ARGUMENT, "too few floats for a diagonal are refused")
    call solver%set_diagonal(real(1 / weights(), sp))
    x = 0
    do while (solver%step(x, f, g) == VARMET_EVALUATE)
      call bowl_of_floats(x, f, g)
    end do
    call check(solver%minimize(bowl_of_floats, x, f, g) == VARMET_CONVERGED, "a diagonal of floats")
    g = real(weights(), sp)
    call solver%apply_inverse_hessian(g)
    call check(maxval(abs(g - 1)) < 1e-2_sp, "the inverse Hessian is that diagonal")
    call solver%destroy()
  end subroutine

  subroutine test_preconditioner()
    type(varmet_solver) :: solver
    real(dp) :: x(n), f, g(n)
    integer :: evaluations
    call solver%create(n, "auto")
    call solver%set("general_preconditioner", "on")
    x = 0
    call check(solver%minimize_preconditioned(bowl, divide_by_weights, x, f, g) == VARMET_CONVERGED, "preconditioned")
    call solver%get("evaluations", evaluations)
    call check(evaluations <= 5, "the inverse Hessian leaves little to do")
    call solver%destroy()
  end subroutine

  subroutine test_single()
    call test_floats()
    call test_preconditioner()
  end subroutine

end module
