/* An EKF of a position that walks at random in a plane, corrected by one range at a time. */
#include <math.h>

typedef struct {
    double x, y, z;    /* z is held */
    double xx, xy, yy; /* the covariance */
} Filter;

/* `anchors` has x, y and z for each of the `count` ranges. q and r are the variances of the walk and of a range. */
void step(Filter *f, int count, const double *anchors, const double *ranges, double q, double r) {
    f->xx += q;
    f->yy += q;
    for (int i = 0; i < count; i++) {
        double dx = f->x - anchors[3 * i], dy = f->y - anchors[3 * i + 1], dz = f->z - anchors[3 * i + 2];
        double distance = sqrt(dx * dx + dy * dy + dz * dz) + 1e-9;
        double hx = dx / distance, hy = dy / distance;
        double px = f->xx * hx + f->xy * hy, py = f->xy * hx + f->yy * hy;
        double s = hx * px + hy * py + r;
        f->x += px / s * (ranges[i] - distance);
        f->y += py / s * (ranges[i] - distance);
        f->xx -= px * px / s;
        f->xy -= px * py / s;
        f->yy -= py * py / s;
    }
}
