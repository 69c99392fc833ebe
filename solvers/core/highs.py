"""This module creates every linear and integer programme, so HiGHS is set up in one place."""

import highspy


class _Programme(highspy.Highs):
    """A programme is a HiGHS model that also runs on a thread where the user has run HiGHS."""

    def run(self) -> highspy.HighsStatus:
        """Solve the model, and return the status of the call.

        HiGHS keeps a pool of threads for each calling thread, and refuses a model that asks for
        another size. Such a model takes the pool that is there.
        """
        status = super().run()
        is_unsolved = self.getModelStatus() == highspy.HighsModelStatus.kNotset
        if status == highspy.HighsStatus.kError and is_unsolved:
            self.setOptionValue("threads", 0)
            status = super().run()
        return status


def new_programme(**options: bool | float | str) -> highspy.Highs:
    """Create an empty HiGHS model that prints nothing, with any other HiGHS `options`.

    It is solved on the calling thread alone, which is one of the search's `threads`. By default
    HiGHS would start threads for half of the machine's cores, whatever the limit.
    """
    highs = _Programme()
    for option, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    return highs
