! Solves Rosenbrock's problem in 50 pairs by LBFGS. The argument changes the settings, as a namelist.
program nocedal_client
  implicit none
  double precision :: x(100), f, g(100), diag(100), w(100*11 + 10), eps = 1d-5, xtol = 1d-16, valley(50)
  double precision :: gtol, stpmin, stpmax, diagonal = 1, later_gtol = -1, start(2) = [-1.2d0, 1d0], wall = 1d9
  integer :: n = 100, m = 5, iprint(2) = [-1, 0], iflag = 0, mp, lp, evaluations = 0, refills = 0
  logical :: diagco = .false., wrong = .false., chatty = .false.
  character(200) :: text
  common /lb3/ mp, lp, gtol, stpmin, stpmax
  external :: lbfgs
  namelist /settings/ n, m, eps, xtol, iprint, iflag, diagco, diagonal, wrong, chatty, start, wall, later_gtol, &
    mp, lp, gtol, stpmin, stpmax

  call get_command_argument(1, text)
  text = "&settings "//trim(text)//" /"
  read (text, settings)
  if (mp == 20) open (20, status="scratch")
  x(1::2) = start(1)
  x(2::2) = start(2)
  do
    if (iflag /= 1) diag = diagonal
    if (iflag == 2) then
      refills = refills + 1
    else
      evaluations = evaluations + 1
      valley = 10*(x(2::2) - x(1::2)**2)
      f = sum((1 - x(1::2))**2 + valley**2)
      if (x(2) > wall) f = sqrt(wall - x(2))
      g(2::2) = 20*valley
      g(1::2) = -2*(x(1::2)*g(2::2) + 1 - x(1::2))
      if (wrong) g = -g
      if (chatty) write (mp, '(a, i0)') "evaluation ", evaluations
    end if
    if (later_gtol > 0 .and. evaluations == 2) gtol = later_gtol
    call lbfgs(n, m, x, f, g, diagco, diag, iprint, eps, xtol, w, iflag)
    if (iflag <= 0) exit
  end do
  if (mp == 20) call copy_out()
  print *, iflag, evaluations, refills, f, x(1), gtol

contains

  subroutine copy_out()
    integer :: status
    rewind (20)
    do
      read (20, '(a)', iostat=status) text
      if (status /= 0) exit
      print '(a)', trim(text)
    end do
  end subroutine
end program
