! A sequence of slightly changed problems. A warm start keeps what the last solve learnt about the curvature.
module springs
  implicit none
  integer, parameter :: dp = kind(1d0)
  real(dp), parameter :: stiffness(6) = [1, 3, 9, 27, 81, 243]
  real(dp) :: rest
contains
  subroutine energy(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    g = stiffness * (x - rest)
    f = dot_product(g, x - rest) / 2
  end subroutine
end module

program warm_start
  use varmet
  use springs
  implicit none
  integer :: cold, warm

  cold = follow(keep_history=.false.)
  warm = follow(keep_history=.true.)
  print "(a, i0, a, i0, a)", "Ten solves take ", cold, " evaluations with resets, and ", warm, " with warm starts."
  if (warm >= cold) stop 1

contains

  ! The evaluations that follow a moving point of rest.
  integer function follow(keep_history) result(total)
    logical, intent(in) :: keep_history
    real(dp) :: x(size(stiffness)), f, g(size(stiffness))
    type(varmet_solver) :: solver
    integer :: move, evaluations
    x = 0
    total = 0
    call solver%create(size(x), "lbfgs")
    do move = 0, 9
      rest = 1 + 0.01_dp * move
      if (solver%minimize(energy, x, f, g) /= VARMET_CONVERGED) stop 1
      call solver%get("evaluations", evaluations)
      total = total + evaluations
      if (keep_history) then
        call solver%warm_start()
      else
        call solver%reset()
      end if
    end do
    call solver%destroy()
  end function

end program
