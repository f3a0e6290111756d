! Fields on a grid and at points, through the module.
module grids
  use support
  implicit none
  private
  public :: test_grids

  integer, parameter :: n = 200

contains

  ! A string on a soft bed, whose energy is least at v = sin(i / 30).
  subroutine string(v, f, g)
    real(dp), intent(in) :: v(:)
    real(dp), intent(out) :: f, g(:)
    real(dp) :: error(n)
    integer :: i
    error = v - [(sin(i / 30.0_dp), i = 1, n)]
    g = 1e-4_dp * error
    g(2:) = g(2:) + error(2:) - error(:n - 1)
    g(:n - 1) = g(:n - 1) + error(:n - 1) - error(2:)
    f = sum(error * g) / 2
  end subroutine

  subroutine solve(solver, v, evaluations)
    type(varmet_solver), intent(inout) :: solver
    real(dp), intent(out) :: v(n)
    integer, intent(out) :: evaluations
    real(dp) :: f, g(n)
    v = 0
    call solver%set("gradient_tolerance", 1e-9_dp)
    call check(solver%minimize(string, v, f, g) == VARMET_CONVERGED, "the string converges")
    call check(abs(v(30) - sin(1.0_dp)) < 1e-4_dp, "the string is at its minimum")
    call solver%get("evaluations", evaluations)
    call solver%destroy()
  end subroutine

  subroutine test_grids()
    type(varmet_solver) :: solver
    real(dp) :: v(n), w(n)
    integer :: cells(2, n), plain, on_grid, with_cells, with_layout, status, i

    call solver%create(n, "auto")
    call solve(solver, v, plain)
    call solver%create(n, "auto")
    call solver%set_grid(shape(v))
    call solve(solver, v, on_grid)
    call check(4 * on_grid < plain, "a grid saves most evaluations")

    call solver%create(n, "auto")
    call solver%set_grid([3, 7], stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "21 cells do not divide n = 200")
    call solver%set_grid([int(n, i8)])
    cells(1, :) = [(i, i = 1, n)]
    call solver%set_grid_cells(cells(1, 2:), stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "199 cells")
    call solver%set_grid_cells(cells(1, :) - 1, stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "(or 0, counted from 1), outside")
    call solver%set_grid_cells(int(cells(1, :), i8) + 1, stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "(or 201, counted from 1), outside")
    call solver%set_grid_cells(cells(1, :))
    call solve(solver, w, with_cells)
    call check(with_cells == on_grid .and. same_bits(v, w), "cells 1 to n are the whole grid")

    call solver%create(n, "auto")
    call solver%set_grid_layout([7], components=3, others=2, stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "no multiple of 3 components")
    call solver%set_grid_layout([int(n, i8)], components=1_i8, others=0_i8)
    call solve(solver, w, with_layout)
    call check(with_layout == on_grid .and. same_bits(v, w), "one component and no others are the plain grid")

    call solver%create(n, "auto")
    call solver%set_grid([n])
    call solver%set_grid_block([n, 1], [0, 0], stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "for each axis")
    call solver%set_grid_block([int(n, i8)], [1_i8], stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "count from 0")
    call solver%set_grid_block([n], [0])
    call solve(solver, w, with_layout)
    call check(with_layout == on_grid, "the only block is the whole grid")
    call test_points(plain)
  end subroutine

  subroutine test_points(plain)
    integer, intent(in) :: plain
    type(varmet_solver) :: solver
    real(dp) :: table(n, 3), v(n), w(n)  ! x, y and the volume
    integer :: on_line, in_plane, status, i
    table = reshape([(real(i, dp), i = 1, n), (0.0_dp, i = 1, n), (2.0_dp, i = 1, n)], shape(table))

    call solver%create(n, "auto")
    call solver%set_points(table(:, 1))
    call solve(solver, v, on_line)
    call check(3 * on_line < plain, "points save most evaluations")

    call solver%create(n, "auto")
    call solver%set_points(table(:, :2), stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "the shape (dimension, count)")
    call solver%set_points(table(:, 1), table(2:, 3), stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "199 volumes for 200 points")
    call solver%set_points(table(:, 1), table(:, 2), stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "must be positive")
    call solver%set_points(table(::4, 1), components=3, stat=status)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "no multiple of 3 components")
    call solver%set_points(table(::4, 1), table(::4, 3), components=3, others=50)
    call solver%set_points(transpose(table(:, :2)), volumes=table(:, 3))
    call solve(solver, w, in_plane)
    call check(in_plane == on_line .and. same_bits(v, w), "a line in a plane with equal volumes is the same line")
  end subroutine

end module
