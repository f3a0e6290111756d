! The option target_value.
module target_value
  use support
  implicit none
  private
  public :: test_target_value

contains

  subroutine test_target_value()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2)
    integer :: status
    x = start
    call solver%create(2, "auto")
    call solver%set("target_value", 2.0_dp)
    status = solver%minimize(rosenbrock, x, f, g)
    call expect(status, VARMET_TARGET_REACHED, solver%message(), "target_value")
    call check(0.01_dp < f .and. f <= 2, "the solve stops soon after its target")

    call solver%set("target_value", -1)
    call check(solver%minimize(rosenbrock, x, f, g) == VARMET_CONVERGED, "it goes on to a lower target")
    call check(same_bits(x, solution("auto")), "it ends as if it had never stopped")
    call solver%destroy()
  end subroutine

end module
