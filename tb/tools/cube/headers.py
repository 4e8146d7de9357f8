"""Images with given cards, and ramps written as one file a read."""

from astropy.io import fits

from tb.tools.samples import write_fits


def image(data, cards, kind=fits.PrimaryHDU):
    hdu = kind(data)
    for keyword, value in cards.items():
        hdu.header[f"HIERARCH {keyword}" if " " in keyword else keyword] = value
    return hdu


def write_reads(folder, ramps, name, cards=lambda r, k: {}):
    paths = []
    for r, ramp in enumerate(ramps):
        for k, frame in enumerate(ramp):
            paths.append(folder / f"{name.format(r=r + 1, k=k + 1, n=len(paths))}.fits")
            paths[-1].parent.mkdir(exist_ok=True)
            write_fits(paths[-1], image(frame, cards(r, k)))
    return paths


TELEDYNE = "H2RG_R{r:02}_M01_N{k:02}"
