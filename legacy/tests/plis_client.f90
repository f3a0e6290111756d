! Solves Rosenbrock's problem in 50 pairs by one entry point. The argument changes the settings, as a namelist.
module watch
  implicit none
  double precision :: wall = 1d9, offset = 0, start(100), longest = 0, xl(100) = -2, xu(100) = 0.5d0
  integer :: calls = 0
  logical :: wrong = .false., bounded = .false.
end module

program plis_client
  use watch
  implicit none
  double precision :: x(100), rpar(9) = 0, f, gmax, gf(100) = 0, work(1000, 7)
  integer :: nf = 100, ix(100) = 3, ipar(7) = 0, iprnt = 0, iterm, nres, ndec, nin, nit, nfv, nfg, nfh
  character(200) :: text
  character(5) :: name = "plisu"
  common /stat/ nres, ndec, nin, nit, nfv, nfg, nfh
  external :: plisu, pliss, plipu, plips, plis, plip
  namelist /settings/ name, nf, x, ix, xl, xu, ipar, rpar, iprnt, wrong, wall, offset

  x(1::2) = -1.2d0
  x(2::2) = 1
  ix(3:6) = [5, 0, 2, 1]
  nfh = 9
  call get_command_argument(1, text)
  text = "&settings "//trim(text)//" /"
  read (text, settings)
  start = x
  bounded = name(5:5) /= "u"
  select case (name)
  case ("plisu")
    call plisu(nf, x, ipar, rpar, f, gmax, iprnt, iterm)
  case ("plipu")
    call plipu(100, x, ipar, rpar, f, gmax, iprnt, iterm)
  case ("pliss")
    call pliss(nf, x, ix, xl, xu, ipar, rpar, f, gmax, iprnt, iterm)
  case ("plips")
    call plips(nf, x, ix, xl, xu, ipar, rpar, f, gmax, iprnt, iterm)
  case ("plis")
    call plis(nf, 1, x, ix, xl, xu, gf, work(:, 1), work(:, 2), work(:, 3), work(:, 4), work(:, 5), rpar(1), &
              rpar(2), rpar(3), rpar(4), rpar(5), rpar(6), gmax, f, ipar(1), ipar(2), 0, 10, iprnt, iterm)
  case ("plip")
    call plip(nf, 1, x, ix, xl, xu, gf, work(:, 1), work(:, 2), work(:, 3), work(:, 4), work(:, 5), work(:, 6), &
              work(:, 7), rpar(1), rpar(2), rpar(3), rpar(4), rpar(5), rpar(6), gmax, f, ipar(1), ipar(2), 0, &
              ipar(5), 10, iprnt, iterm)
  end select

  if (iprnt /= 0) then
    print '(" NIT=", i5, "  NFV=", i5, "  NFG=", i5, "  F=", g16.9, "  G=", e10.3, "  ITERM=", i3)', &
      nit, nfv, nfg, f, gmax, iterm
    print '(" X=", 5(g14.7, " "), :, /, (3x, 5(g14.7, " ")))', x
  end if
  print '(a, *(1x, i0))', "#counts", iterm, nit, nfv, nfg, calls, nres, ndec + nin + nfh
  print '(a, *(1x, i0))', "#ix", ix(:8)
  print '(a, *(1x, i0))', "#ipar", ipar
  print '(a, *(es26.17e3))', "#rpar", rpar(:6)
  print '(a, *(es26.17e3))', "#result", f, gmax, longest
  print '(a, *(es26.17e3))', "#x", x(:8)
  print '(a, *(es26.17e3))', "#limits", xl(3), xu(3), xl(7), xu(7)
  print '(a, *(es26.17e3))', "#gf", gf(:2)
end program

subroutine obj(nf, x, f)
  use watch
  implicit none
  integer, intent(in) :: nf
  double precision, intent(in) :: x(nf)
  double precision, intent(out) :: f
  if (bounded .and. any(x(7:) < xl(7:) .or. x(7:) > xu(7:))) error stop "outside the bounds"
  calls = calls + 1
  longest = max(longest, norm2(x - start))
  f = offset + sum((1 - x(1::2))**2 + 100*(x(2::2) - x(1::2)**2)**2)
  if (x(2) > wall) f = sqrt(wall - x(2))
end subroutine

subroutine dobj(nf, x, g)
  use watch
  implicit none
  integer, intent(in) :: nf
  double precision, intent(in) :: x(nf)
  double precision, intent(out) :: g(nf)
  g(2::2) = 200*(x(2::2) - x(1::2)**2)
  g(1::2) = -2*(x(1::2)*g(2::2) + 1 - x(1::2))
  if (wrong) g = -g
end subroutine
