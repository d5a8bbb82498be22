"""Class names of detection models, and the choice among them."""

from collections.abc import Sequence

from mottrack.core.errors import InputError, unknown_name

# The 80 categories of COCO (Lin et al. 2014), in the order that YOLO models use.
_COCO = """person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant,
stop sign, parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, backpack,
umbrella, handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, baseball glove,
skateboard, surfboard, tennis racket, bottle, wine glass, cup, fork, knife, spoon, bowl, banana, apple,
sandwich, orange, broccoli, carrot, hot dog, pizza, donut, cake, chair, couch, potted plant, bed,
dining table, toilet, tv, laptop, mouse, remote, keyboard, cell phone, microwave, oven, toaster, sink,
refrigerator, book, clock, vase, scissors, teddy bear, hair drier, toothbrush"""
COCO_NAMES = [name.strip() for name in _COCO.split(",")]
_UNUSED_COCO_IDS = (0, 12, 26, 29, 30, 45, 66, 68, 69, 71, 83)


def usual_names(count: int | None) -> list[str]:
    """COCO's names, for a model that has 80 classes or one for each of COCO's 91 ids."""
    names = list(COCO_NAMES)
    if count != len(names):
        for unused in _UNUSED_COCO_IDS:
            names.insert(unused, str(unused))
    return names if count == len(names) else []


def class_numbers(wanted: Sequence[int | str], names: list[str], count: int | None) -> list[int]:
    """The numbers of classes given by name or number, for a model with `count` classes if that is known."""
    numbers = []
    for one in map(str, wanted):
        if one.isdecimal():
            if count is not None and int(one) >= count:
                raise InputError(f"there is no class {one}: the model has classes 0 to {count - 1}")
            numbers.append(int(one))
        elif one.lower() in names:
            numbers.append(names.index(one.lower()))
        elif names:
            raise InputError(unknown_name("class", one, names))
        else:
            raise InputError(f"the model has no class names, so give a number in place of '{one}'")
    return numbers
