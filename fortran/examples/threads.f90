! The option threads spreads the solver's passes over the vectors. The results are the same bits for any count.
program threads
  use varmet
  implicit none
  integer, parameter :: dp = kind(1d0), n = 300000
  real(dp), allocatable :: x(:, :), g(:), weight(:)
  real(dp) :: f
  type(varmet_solver) :: solver
  integer :: team, status, i

  allocate (x(n, 2), g(n), weight(n))
  forall (i = 1:n) weight(i) = 1 + real(i, dp) / n
  x = 0
  do team = 1, 2
    call solver%create(n, "auto")
    call solver%set("threads", team)
    do
      status = solver%step(x(:, team), f, g)
      if (status == VARMET_EVALUATE) then  ! the objective is free to use threads of its own
        g = weight * (x(:, team) - 1)
        f = dot_product(g, x(:, team) - 1) / 2
      else if (status /= VARMET_NEW_ITERATE) then
        exit
      end if
    end do
    print "(a, i0, 2a)", "threads = ", team, ": ", solver%message()
    call solver%destroy()
    if (status /= VARMET_CONVERGED) stop 1
  end do
  if (any(abs(x(:, 1) - x(:, 2)) > 0)) stop 1
end program
