! What the Fortran tests share. They print only when they fail, so any other output is the library's.
module support
  use, intrinsic :: iso_c_binding, only: dp => c_double, i8 => c_int64_t
  use varmet
  implicit none

  real(dp), parameter :: start(2) = [-1.2_dp, 1.0_dp]

contains

  subroutine check(holds, claim)
    logical, intent(in) :: holds
    character(*), intent(in) :: claim
    if (holds) return
    print "(2a)", "false: ", claim
    stop 1
  end subroutine

  ! Checks a status, and that the message holds some words.
  subroutine expect(status, expected, message, words)
    integer, intent(in) :: status, expected
    character(*), intent(in) :: message, words
    call check(status == expected .and. index(message, words) > 0, '"' // words // '", with its status: ' // message)
  end subroutine

  logical function same_bits(a, b)
    real(dp), intent(in) :: a(:), b(:)
    same_bits = all(transfer(a, [0_i8]) == transfer(b, [0_i8]))
  end function

  subroutine rosenbrock(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    f = 100 * (x(2) - x(1)**2)**2 + (1 - x(1))**2
    g = [-400 * x(1) * (x(2) - x(1)**2) - 2 * (1 - x(1)), 200 * (x(2) - x(1)**2)]
  end subroutine

  ! One step, and the evaluation that it asks for.
  subroutine advance(solver, x, f, g, status)
    type(varmet_solver), intent(inout) :: solver
    real(dp), intent(inout) :: x(:), f, g(:)
    integer, intent(out) :: status
    status = solver%step(x, f, g)
    if (status == VARMET_EVALUATE) call rosenbrock(x, f, g)
  end subroutine

  ! Where a new solver ends.
  recursive function solution(method) result(x)
    character(*), intent(in) :: method
    real(dp) :: x(2), f, g(2)
    type(varmet_solver) :: solver
    x = start
    call solver%create(2, method)
    call check(solver%minimize(rosenbrock, x, f, g) == VARMET_CONVERGED, "minimize converges")
    call check(all(abs(x - 1) < 1e-3_dp), "the minimum is at (1, 1)")
    call solver%destroy()
  end function

end module
