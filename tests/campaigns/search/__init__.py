"""The search for a sequence of mishaps after which the unit no longer protects the train.

line       a random line that is laid rightly, and the mishaps that befall one run over it
oracle     what must hold, judged by the true line and the true train
run        the two drivers: one who presses anything and always accelerates, then a careful one
worlds     the control logic alone, and the whole unit in closed loop
put_back   the faults that the unit once had, which the search must find
"""
