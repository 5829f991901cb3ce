STEAM = ("inputs", "steam", "pricing")
TOP = ("outputs", "top", "pricing")


def test_prices_are_worked_out_as_they_are_typed_and_can_be_undone(user):
    user.window.files.open("column-model")
    page = user.go_to("Variables")
    user.press(page, "Work out prices")
    panel = page.prices

    user.fill(panel.grid, STEAM, "Price × this flow")
    user.fill(panel.grid, (*STEAM, "price"), "-8")
    user.fill(panel.grid, (*STEAM, "per"), "klb")
    assert "One more lb/min of steam costs 0.48 $/h" in panel.working.text()

    user.fill(panel.grid, TOP, "Quality")
    assert "give the flow of its product" in panel.faults.text()
    user.fill(panel.grid, (*TOP, "price"), "-0.2")
    user.fill(panel.grid, (*TOP, "flow"), "feed")
    assert "type its present mean" in panel.faults.text()
    user.fill(panel.grid, (*TOP, "flow"), "2.5")
    user.fill(panel.grid, (*TOP, "flow_unit"), "lb/min")
    assert "top costs 0.3 $/h:  -$0.2 per lb × 2.5 lb/min × 60 lb/h per lb/min × 0.01" in panel.working.text()

    user.type_in(panel.formula, ("economics", "profit"), "-cooling * reflux")
    user.fill(panel.named_prices, ("parameters", "cooling"), "7")
    assert "reflux has a price of its own" in panel.faults.text()
    user.fill(panel.grid, ("inputs", "reflux", "pricing"), "By the formula")
    assert "reflux costs 7 $/h" in panel.working.text() and not panel.faults.text()

    user.command("undo")
    assert "reflux costs 10 $/h, as typed" in panel.working.text()
