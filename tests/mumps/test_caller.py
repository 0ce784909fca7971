import signal
import threading

import pytest

from sparseqp._linsolve.mumps.caller import Call, Caller


def test_ctrl_c_is_heard_when_another_thread_takes_the_signal():
    interrupted, seen = threading.Event(), []

    def work():
        interrupted.wait(0.1)  # until the main thread is asleep
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        seen.append(interrupted.wait(30))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Caller().call(work, interrupted)
    finally:
        signal.signal(signal.SIGINT, before)
    assert seen == [True]


def test_a_withdrawn_call_does_not_run():
    ran = []
    call = Call(lambda: ran.append(True))
    call.withdraw()
    call.run()
    assert not ran
