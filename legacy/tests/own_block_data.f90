! A client's own values for /LB3/.
block data lb2
  implicit none
  integer :: mp, lp
  double precision :: gtol, stpmin, stpmax
  common /lb3/ mp, lp, gtol, stpmin, stpmax
  data mp, lp, gtol, stpmin, stpmax/6, 6, 0.1d0, 1d-20, 1d20/
end block data
