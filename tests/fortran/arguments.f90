! What the module adds to the C interface: kinds, strings, sizes, sections and lifetimes.
module arguments
  use support
  implicit none
  private
  public :: test_arguments

contains

  subroutine test_arguments()
    call before_create_and_after_destroy()
    call failed_and_repeated_create()
    call kinds_and_strings()
    call wrong_sizes()
    call sections_with_gaps()
    call no_variables()
  end subroutine

  subroutine before_create_and_after_destroy()
    use, intrinsic :: iso_c_binding, only: c_int8_t
    type(varmet_solver) :: solver
    integer(c_int8_t), allocatable :: bytes(:)
    real(dp) :: x(2), f, g(2)
    character(8) :: text
    integer :: stat(14), whole, round
    x = start
    f = 0
    g = 0
    do round = 1, 2
      call solver%set("memory", 3, stat(1))
      call solver%get("memory", whole, stat(2))
      call solver%get("method", text, stat(3))
      call solver%set_bounds(x, x, stat(4))
      call solver%set_diagonal(x, stat(5))
      call solver%apply_inverse_hessian(g, stat(6))
      call solver%reset(stat(7))
      call solver%warm_start(stat(8))
      call solver%save("never", stat(9))
      call solver%save_buffer(bytes, stat(10))
      stat(11) = solver%step(x, f, g)
      stat(12) = solver%stop(x, f, g)
      stat(13) = solver%recall(x, f, g)
      stat(14) = solver%minimize(rosenbrock, x, f, g)
      call check(all(stat == VARMET_BAD_ARGUMENT), "every call needs a created solver")
      call check(index(solver%message(), "call create") > 0, "the message says to create it")
      call solver%destroy()
      call solver%create(2, "auto")
      call solver%destroy()
      call solver%destroy()
    end do
  end subroutine

  subroutine failed_and_repeated_create()
    type(varmet_solver) :: solver, other
    integer :: stat, n
    call solver%create(2, "lbgfs", stat)
    call other%create(-1, "auto", n)
    call expect(stat, VARMET_UNKNOWN_NAME, solver%message(), "nearest name is lbfgs")
    call expect(n, VARMET_BAD_ARGUMENT, other%message(), "n is -1")
    call solver%create(2_i8**50, "auto", stat)
    call check(stat == VARMET_OUT_OF_MEMORY, "a size keeps its 64 bits")

    call solver%create(2, "auto")
    call solver%create(3_i8, "auto", stat)
    call expect(stat, VARMET_OK, solver%message(), "ready")
    call solver%load("no such file", stat)
    call expect(stat, VARMET_IO_ERROR, solver%message(), "no such file")
    call solver%get("n", n)
    call check(n == 3, "a failed load leaves the earlier solver")
    call solver%destroy()
    call other%destroy()
  end subroutine

  subroutine kinds_and_strings()
    use, intrinsic :: iso_c_binding, only: c_float, c_int32_t
    character(30), parameter :: padded_name = "line_search", padded_value = "Weak_Wolfe"
    type(varmet_solver) :: solver
    character(30) :: text
    real(dp) :: number(4)
    integer(i8) :: wide
    integer(c_int32_t) :: whole
    integer :: stat
    logical :: switch
    call solver%create(2, "lbfgs   ")

    call solver%set("max_step", 1e-6)
    call solver%get("max_step", number(1))
    call solver%set("max_step", 1 / 3.0_c_float)
    call solver%get("max_step", number(2))
    call solver%set("max_step", 1 / 3.0_dp)
    call solver%get("max_step", number(3))
    call solver%set("max_step", "2.5d-3")
    call solver%get("max_step", number(4))
    call check(same_bits(number, [1e-6_dp, real(1 / 3.0_c_float, dp), 1 / 3.0_dp, 2.5e-3_dp]), "reals keep their value")

    call solver%set("max_iterations", 2_i8**40)
    call solver%get("max_iterations", wide)
    call check(wide == 2_i8**40, "an option keeps its 64 bits")
    call solver%get("max_iterations", whole, stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "1099511627776, which needs a 64-bit integer")

    call solver%get("general_preconditioner", switch)
    call check(.not. switch, "a switch starts off")
    call solver%set("general_preconditioner", .true.)
    call solver%get("general_preconditioner", switch)
    call check(switch, "a switch can be set")

    call solver%set(padded_name, padded_value)
    call solver%get(padded_name, text)
    call check(text == "weak-wolfe", "text is padded with blanks")
    call solver%get(padded_name, text(:10))
    call solver%get(padded_name, text(:9), stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "10 characters")
    call solver%set("memroy", 3, stat)
    call solver%get("memory", whole)
    call expect(stat, VARMET_UNKNOWN_NAME, solver%message(), "memory")
    text = varmet_version()
    call check(verify(trim(text), "0123456789.") == 0 .and. len_trim(text) >= 5, "the version is a.b.c")
    call solver%destroy()
  end subroutine

  subroutine wrong_sizes()
    type(varmet_solver) :: solver
    real(dp) :: x(2), f, g(2), long(3)
    integer :: stat, status
    x = start
    long = 1
    call solver%create(2, "auto")
    call solver%set_bounds(long, stat=stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "lower has 3 entries, but n is 2.")
    call solver%set_bounds(x, long(:1), stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "upper has 1 entries")
    call solver%set_diagonal(long, stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "diagonal has 3 entries")
    call solver%apply_inverse_hessian(long, stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "v has 3 entries")
    status = solver%step(long, f, g, stat)
    call expect(max(status, stat), VARMET_BAD_ARGUMENT, solver%message(), "x has 3 entries")
    status = solver%minimize(rosenbrock, x, f, long)
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "g has 3 entries")
    call solver%set_bounds([0.0_dp, 2.0_dp], long(:2), stat)
    call expect(stat, VARMET_BAD_BOUNDS, solver%message(), "(2 in Fortran)")

    status = solver%minimize(rosenbrock, x, f, g, stat=stat)
    call expect(status, VARMET_CONVERGED, solver%message(), "Converged")
    call check(stat == VARMET_OK, "stat holds errors only")
    call check(same_bits(x, solution("auto")), "refused calls leave no trace")
    call solver%destroy()
  end subroutine

  subroutine sections_with_gaps()
    type(varmet_solver) :: solver
    real(dp) :: table(5, 2), f
    integer :: status
    table(:, 1) = [start(1), 0.0_dp, 0.1_dp, 0.5_dp, 7.0_dp]
    table(:, 2) = [start(2), 0.0_dp, 0.3_dp, 9.0_dp, 7.0_dp]
    call solver%create(2, "auto")
    call solver%set_bounds(table(3, :), table(4, :))
    do
      call advance(solver, table(1, :), f, table(2, 2:1:-1), status)
      if (status /= VARMET_EVALUATE .and. status /= VARMET_NEW_ITERATE) exit
    end do
    call check(status == VARMET_CONVERGED .and. same_bits(table(1, :), [0.5_dp, 0.3_dp]), "both bounds hold")
    call check(all(abs(table(2, :) - [10, -11]) < 1e-12_dp), "g is written backwards")
    call check(same_bits(table(5, :), [7.0_dp, 7.0_dp]), "the gaps are untouched")

    call solver%reset()
    call solver%set_bounds(upper=table(4, :))
    status = solver%minimize(rosenbrock, table(1, :), f, table(2, :))
    call check(all(abs(table(1, :) - [0.5_dp, 0.25_dp]) < 1e-6_dp), "an absent side is no bound")
    call solver%destroy()
  end subroutine

  subroutine no_variables()
    type(varmet_solver) :: solver
    real(dp) :: x(0), f, g(0)
    f = 3
    call solver%create(0, "auto")
    call solver%set_bounds(x, g)
    call check(solver%step(x, f, g) == VARMET_EVALUATE, "an empty problem is evaluated")
    call check(solver%step(x, f, g) == VARMET_CONVERGED, "an empty problem is solved")
    call solver%destroy()
  end subroutine

end module
