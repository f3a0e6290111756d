! Calls every procedure that this release added.
program additions
  use, intrinsic :: iso_c_binding, only: dp => c_double, sp => c_float, i8 => c_int64_t
  use varmet
  implicit none
  integer, parameter :: n = 96
  type(varmet_solver) :: solver
  integer :: i

  call solver%create(n, "auto")
  call solver%set("gradient_tolerance", 1e-9_dp)
  call solver%set_grid([n])
  call relax_string()
  call solver%set_grid([n + 4_i8])
  call solver%set_grid_cells([(i + 2, i = 1, n)])
  call relax_string()

  call solver%create(6, "auto")
  call solver%set_atoms(2)
  call relax_bond()
  call solver%set_atoms([7, 7], angstrom=1.0_dp, cell=reshape([9, 0, 0, 0, 9, 0, 0, 0, 9] * 1.0_dp, [3, 3]))
  call relax_bond()

  call floats()
  call preconditioned()
  call solver%destroy()

contains

  subroutine check(condition)
    logical, intent(in) :: condition
    if (condition) return
    print "(a)", solver%message()
    stop 1
  end subroutine

  ! A string on a soft bed, whose energy is least at x = 1.
  subroutine string(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    g = 1e-3_dp * (x - 1) + 2 * x - eoshift(x, 1, x(n)) - eoshift(x, -1, x(1))
    f = sum((x - 1) * g) / 2
  end subroutine

  subroutine relax_string()
    real(dp) :: x(n), f, g(n)
    integer :: k
    x = [(sin(real(k, dp)), k = 1, n)]
    call check(solver%minimize(string, x, f, g) == VARMET_CONVERGED)
    call check(maxval(abs(x - 1)) < 1e-5_dp)
    call solver%reset()
  end subroutine

  ! Two atoms on a spring of length 1.1.
  subroutine bond(x, f, g)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, g(:)
    real(dp) :: length
    length = norm2(x(:3) - x(4:))
    g = (length - 1.1_dp) * (x - cshift(x, 3)) / length
    f = (length - 1.1_dp)**2 / 2
  end subroutine

  subroutine relax_bond()
    real(dp) :: x(6), f, g(6)
    x = [0, 0, 0, 9, 8, 3] / 10.0_dp
    call check(solver%minimize(bond, x, f, g) == VARMET_CONVERGED)
    call check(f < 1e-9_dp)
    call solver%reset()
  end subroutine

  subroutine bowl(x, f, g)
    real(sp), intent(in) :: x(:)
    real(sp), intent(out) :: f, g(:)
    g = [2, 20] * (x - [1, -2])
    f = sum(g * (x - [1, -2])) / 2
  end subroutine

  subroutine floats()
    real(sp) :: x(2), f, g(2), v(2)
    x = 0
    f = 0
    v = [1, 0]
    call solver%create(2, "auto")
    call solver%set("history_precision", "single")
    call solver%set_bounds(lower=[-1.0_sp, -1.0_sp])
    call solver%set_diagonal([10.0_sp, 1.0_sp])
    do while (solver%step(x, f, g) == VARMET_EVALUATE)
      call bowl(x, f, g)
    end do
    call check(solver%stop(x, f, g) == VARMET_STOPPED)
    call check(solver%recall(x, f, g) == VARMET_STOPPED)
    call solver%apply_inverse_hessian(v)
    call check(v(1) > 0)
    call check(solver%minimize(bowl, x, f, g) == VARMET_CONVERGED)
    call check(maxval(abs(x - [1, -1])) < 1e-3_sp)
  end subroutine

  subroutine halve(x, v)
    real(dp), intent(in) :: x(:)
    real(dp), intent(inout) :: v(:)
    v(:size(x)) = v / 2
  end subroutine

  subroutine preconditioned()
    real(dp) :: x(n), f, g(n)
    x = 0
    call solver%create(n, "lbfgs")
    call check(solver%minimize_preconditioned(string, halve, x, f, g) == VARMET_CONVERGED)
    call check(f < 1e-6_dp)
  end subroutine

end program
