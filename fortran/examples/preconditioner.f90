! A general preconditioner, which the caller applies on request. The problem is -u'' + u^3 = 10 on (0, 1) with
! u = 0 at both ends, and the preconditioner solves with the second difference.
program preconditioner
  use varmet
  implicit none
  integer, parameter :: dp = kind(1d0), n = 1000
  real(dp), parameter :: h = 1.0_dp / (n + 1)
  real(dp) :: u(n) = 0, f, g(n)
  type(varmet_solver) :: solver
  integer :: status

  call solver%create(n, "lbfgs")
  call solver%set("general_preconditioner", .true.)
  call solver%set("max_evaluations", 20)
  do
    status = solver%step(u, f, g)
    select case (status)
    case (VARMET_EVALUATE)
      g = (2 * u - eoshift(u, -1) - eoshift(u, 1)) / h
      f = sum(u * (g / 2 + h * (u**3 / 4 - 10)))
      g = g + h * (u**3 - 10)
    case (VARMET_PRECONDITION)
      call precondition(g)
    case (VARMET_NEW_ITERATE)
    case default
      exit
    end select
  end do
  print "(a)", solver%message()
  call solver%destroy()
  if (status /= VARMET_CONVERGED) stop 1

contains

  ! Replaces v by the solution of tridiag(-1, 2, -1) w = v. The pivots are (i + 1) / i.
  subroutine precondition(v)
    real(dp), intent(inout) :: v(n)
    integer :: i
    do i = 2, n
      v(i) = v(i) + v(i - 1) * (i - 1) / i
    end do
    v(n) = v(n) * n / (n + 1)
    do i = n - 1, 1, -1
      v(i) = (v(i) + v(i + 1)) * i / (i + 1)
    end do
  end subroutine

end program
