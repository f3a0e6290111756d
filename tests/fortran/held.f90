! Variables that the host holds by setting their gradient to zero.
module held
  use support
  implicit none
  private
  public :: test_held

  integer, parameter :: sites = 90, anchored = 9

contains

  ! A string whose first sites and last site are held. Between them it is straight at its minimum.
  subroutine string(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    integer :: n, stride
    n = size(x)
    stride = n / sites
    f = sum((x(stride + 1:) - x(:n - stride))**2) / 2
    g = 2 * x - cshift(x, stride) - cshift(x, -stride)
    g(:stride * anchored) = 0
    g(n - stride + 1:) = 0
  end subroutine

  ! Each site has `stride` variables.
  subroutine relax(solver, stride, matrix)
    type(varmet_solver), intent(inout) :: solver
    integer, intent(in) :: stride
    character(*), intent(in) :: matrix
    real(dp) :: first(stride * sites), x(stride * sites), f, g(stride * sites), slope
    integer :: i, n
    n = stride * sites
    first = [(0.1_dp * sin(real(i * i, dp)), i = 1, n)]
    first(::stride) = first(::stride) + [(1.5_dp * i, i = 1, sites)]
    x = first
    call solver%set("gradient_tolerance", 1e-8_dp)
    call check(solver%minimize(string, x, f, g) == VARMET_CONVERGED, "the held string converges")
    call check(index(solver%message(), "matrix is " // matrix) > 0, "the description serves: " // solver%message())
    call check(same_bits(x(:stride * anchored), first(:stride * anchored)), "its first sites stay put")
    call check(same_bits(x(n - stride + 1:), first(n - stride + 1:)), "its last site stays put")
    slope = (first(n) - first(stride * anchored)) / (sites - anchored)
    call check(all(abs(x(stride * anchored::stride) - [(first(n) - slope * (sites - i), i = anchored, sites)]) < 1e-5_dp), &
               "it is straight between them")
    call solver%destroy()
  end subroutine

  subroutine test_held()
    type(varmet_solver) :: solver
    integer :: i
    call solver%create(sites, "auto")
    call solver%set_grid([sites])
    call relax(solver, 1, "grid")
    call solver%create(3 * sites, "auto")
    call solver%set_atoms([(6, i = 1, sites)], angstrom=1.0_dp)
    call relax(solver, 3, "atoms")
  end subroutine

end module
