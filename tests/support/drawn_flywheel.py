"""Draws a flywheel whose brake a PI controller works, as the first tutorial does. All values are assumed."""


def draw_flywheel(user, look=lambda step: None):
    """Build it from an empty file. `look` is called after each step with its name, for pictures."""
    look("empty")
    user.place("rotational.ConstantTorque", "motor", 90, 260, {"tau_constant": "20 N*m"})
    user.place("rotational.Inertia", "flywheel", 240, 260, {"J": "0.5 kg*m^2", "start.w": "900 rpm"})
    user.place("rotational.Brake", "brake", 465, 260)
    look("placed")
    user.fill("components.brake.fn_max", "1 kN")
    user.fill("components.brake.cgeo", "0.1")
    user.place("rotational.SpeedSensor", "sensor", 615, 260)
    user.place("blocks.Step", "setpoint", 150, 95, {"offset": "900 rpm", "height": "100 rpm", "start_time": "1"})
    user.place("controllers.PI", "pi", 330, 95, {"Kp": "-0.01", "Ki": "-0.01", "y_min": "0", "y_max": "1"})
    user.connect("motor.flange", "flywheel.flange_a")
    user.connect("flywheel.flange_b", "brake.flange_a")
    user.connect("brake.flange_b", "sensor.flange")
    user.connect("setpoint.y", "pi.u_s")
    user.connect("sensor.w", "pi.u_m", lambda: look("connecting"))
    user.connect("pi.y", "brake.f_normalized")
    user.click('#side [data-tab="run"]')
    user.fill("simulate.stop", "4 s")
    user.choose("simulate.initial", "steady")
    look("connected")


def tune_flywheel(user, look=lambda step: None):
    user.click('#side [data-tab="tune"]')
    user.choose("tune.rules", "pole_placement")
    user.fill("tune.rules.1.w_n", "6")
    user.fill("tune.rules.1.zeta", "1")
    user.start("tune")
    look("tuned")
    user.click("text=Put these gains into the model")
