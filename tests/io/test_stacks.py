"""TIFF files and other images are read by the axes, times and orientation that they state."""

import uuid

import numpy as np
import pytest
import tifffile
from pictured import KNOWN, MOVIE, SMALL, assert_shows, read
from PIL import Image, ImageOps

from nrcrystal.errors import InputError

GREY = {"photometric": "minisblack"}


def times(frames):
    return [frame.time for frame in frames]


@pytest.mark.parametrize(
    ("kind", "axes"), [("imagej", "TZCYX"), ("ome", "TZCYX"), ("ome", "CTZYX"), ("shaped", "ZCTYX")]
)
def test_channels_and_slices_are_chosen(tmp_path, kind, axes):
    indices = np.arange(30).reshape(5, 3, 2)  # by time, slice and channel
    stack = MOVIE[indices.transpose(["TZC".index(axis) for axis in axes[:3]])]
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, stack, metadata={"axes": axes}, **{kind: True}, **GREY)
    assert_shows(read(path, channel=1, z_slice=2, **KNOWN)[0], indices[:, 2, 1])
    with pytest.raises(InputError, match=r"2 channels.*--channel"):
        read(path, z_slice=0)
    with pytest.raises(InputError, match=r"3 slices.*--z-slice"):
        read(path, channel=0)
    with pytest.raises(InputError, match="--channel 2 is not among"):
        read(path, channel=2, z_slice=0)


def test_slices_alone_are_times_only_in_a_plain_stack_of_imagej(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, MOVIE[:2], imagej=True, metadata={"axes": "ZYX"})
    frames, said = read(path, **KNOWN)
    assert_shows(frames, [0, 1])
    assert "slices" in said
    for kind in "imagej", "ome":
        tifffile.imwrite(path, MOVIE[:2], metadata={"axes": "ZYX", "spacing": 0.3}, **{kind: True})
        with pytest.raises(InputError, match="2 slices"):
            read(path)
        assert_shows(read(path, z_slice=1, **KNOWN)[0], [1])


def test_each_stage_position_and_channel_has_its_own_times(tmp_path):
    path = tmp_path / "a.ome.tif"
    with tifffile.TiffWriter(path) as file:
        for start in 0, 6:
            planes = {"DeltaT": [start + t for t in (0, 0.1, 1, 1.1, 3, 3.1)]}
            about = {"axes": "TCYX", "TimeIncrement": 1, "Plane": planes}
            file.write(MOVIE[start : start + 6].reshape(3, 2, *SMALL), metadata=about, **GREY)
    with pytest.raises(InputError, match=r"2 stage positions.*--position"):
        read(path, channel=0)
    frames, _ = read(path, position=1, channel=1, **KNOWN)
    assert_shows(frames, [7, 9, 11])
    assert times(frames) == pytest.approx([6.1, 7.1, 9.1])


@pytest.mark.parametrize(
    ("kind", "about"),
    [
        ("imagej", {"finterval": 50, "tunit": "ms"}),
        ("ome", {"TimeIncrement": 50, "TimeIncrementUnit": "ms"}),
    ],
)
def test_an_interval_has_its_unit_and_runs_on_through_files(tmp_path, kind, about):
    for part in 0, 1:
        pictures = MOVIE[2 * part : 2 * part + 2]
        metadata = {"axes": "TYX"} | about
        tifffile.imwrite(tmp_path / f"{part}.tif", pictures, metadata=metadata, **{kind: True})
    frames, said = read(tmp_path, **KNOWN)
    assert times(frames) == [0, 50, 100, 150]
    assert "unit, ms" in said


def test_a_set_of_files_that_each_describe_all(tmp_path):
    names = {(t, c): f"t{t}_c{c}.ome.tif" for t in range(3) for c in range(2)}
    keys = {plane: uuid.uuid5(uuid.NAMESPACE_OID, name).urn for plane, name in names.items()}
    planes = "".join(
        f'<TiffData FirstT="{t}" FirstC="{c}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{name}">{keys[t, c]}</UUID></TiffData>'
        for (t, c), name in names.items()
    )
    for (t, c), name in names.items():
        about = (
            f'<?xml version="1.0"?><OME UUID="{keys[t, c]}"><Image ID="Image:0">'
            '<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" TimeIncrement="2" '
            f'SizeX="{SMALL[1]}" SizeY="{SMALL[0]}" SizeZ="1" SizeC="2" SizeT="3">'
            f"{planes}</Pixels></Image></OME>"
        )
        tifffile.imwrite(tmp_path / name, MOVIE[t + 10 * c], description=about, metadata=None)
    for path in tmp_path, tmp_path / names[1, 0]:
        assert_shows(read(path, channel=1, **KNOWN)[0], [10, 11, 12])
    (tmp_path / names[1, 1]).unlink()
    frames, said = read(tmp_path, channel=1, **KNOWN)
    assert_shows(frames, [10, 12])
    assert times(frames) == [0, 4] and "1 of the 3 pictures" in said


def with_thumbnails(path):
    with tifffile.TiffWriter(path) as file:
        for page in MOVIE[:5]:
            file.write(page[::2, ::2], subfiletype=1, metadata=None)
            file.write(page, metadata=None)


def page_by_page(path):
    for page in MOVIE[:5]:
        tifffile.imwrite(path, page, append=True)


def by_pillow(compression, mode="L"):
    def write(path):
        first, *others = (Image.fromarray(page).convert(mode) for page in MOVIE[:5])
        first.save(path, save_all=True, append_images=others, compression=compression)

    return write


def by_tifffile(pictures=MOVIE[:5], **options):
    return lambda path: tifffile.imwrite(path, pictures, **options)


WRITERS = {
    "thumbnails": with_thumbnails,
    "page by page": page_by_page,
    "plain": by_pillow(None),
    "LZW": by_pillow("tiff_lzw"),
    "JPEG": by_pillow("jpeg", "RGB"),
    "palette": by_pillow(None, "P"),
    "opacity": by_pillow(None, "LA"),
    "one header": by_tifffile(MOVIE[:5].astype(">u2") * 3, truncate=True, byteorder=">"),
    "ImageJ's one header": by_tifffile(imagej=True, truncate=True, metadata={"axes": "TYX"}),
    "OME": by_tifffile(ome=True, bigtiff=True, metadata={"axes": "TYX"}),
    "white is zero": by_tifffile(~MOVIE[:5], photometric="miniswhite"),
    "tiles": by_tifffile(tile=(32, 32), compression="zlib"),
    "planes of colour": by_tifffile(
        np.stack([MOVIE[:5]] * 3, axis=1), photometric="rgb", planarconfig="separate"
    ),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_stack_is_read_whole_or_refused(tmp_path, kind):
    path = tmp_path / "a.tif"
    WRITERS[kind](path)
    frames, said = read(path, **KNOWN)
    assert_shows(frames, range(5))
    assert not said
    whole = path.read_bytes()
    for share in 0.1, 0.41, 0.6, 0.9:
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="truncated"):
            read(path, **KNOWN)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_pillow_shows_it(tmp_path, orientation):
    image = Image.fromarray(MOVIE[0])
    image.getexif()[274] = orientation
    ImageOps.exif_transpose(image).save(tmp_path / "shown.png")
    expected = np.sort(read(tmp_path / "shown.png", **KNOWN)[0][0].positions)
    tifffile.imwrite(tmp_path / "a.tif", MOVIE[0], extratags=[(274, "H", 1, orientation)])
    for name in "a.png", "a.jpg":
        image.save(tmp_path / name, exif=image.getexif(), quality=98)
    for name in "a.tif", "a.png", "a.jpg":
        [frame], _ = read(tmp_path / name, **KNOWN)
        assert np.sort(frame.positions) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_colour_is_a_channel(tmp_path, name):
    Image.fromarray(np.dstack(MOVIE[[0, 10, 20]])).save(tmp_path / name)
    assert_shows(read(tmp_path / name, channel=2, **KNOWN)[0], [20])
    with pytest.raises(InputError, match="--z-slice 1 is not among"):
        read(tmp_path / name, z_slice=1)
