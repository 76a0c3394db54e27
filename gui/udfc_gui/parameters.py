"""The parameter panel, built from the config's own definitions."""

from typing import Any, NamedTuple

from PyQt5.QtCore import QEvent, QObject, pyqtSignal
from PyQt5.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from udfc_gui.banner import plain_label
from udfc_gui.gauge import KappaGauge
from udfc_gui.values import format_value, is_typable, parse_value, plain_type
from udfc_rt.config.editing import KeyPath
from udfc_rt.config.schema import Config
from udfc_rt.config.tables import (
    PAPER_KEYS,
    SHAPED_KEYS,
    Adapt,
    Channel,
    Control,
    GuardSettings,
    Loop,
    RecordingSettings,
    Table,
)
from udfc_rt.errors import InputError

_MOST_CHANNELS = 32
_PENDING = "background: #FFF6C0; color: black;"


class _Group(NamedTuple):
    heading: str
    path: KeyPath
    table: type[Table]


class _Row(NamedTuple):
    editor: QLineEdit
    kind: Any
    in_force: str
    help: str


class ParameterPanel(QWidget):
    """Edits wait, marked, until Enter or Apply sends them together."""

    submitted = pyqtSignal(dict)

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[KeyPath, _Row] = {}
        self._config: Config | None = None
        self._pages: dict[str, list[_Group]] = {}
        self.page, self.gauge, self._scroll = QComboBox(), KappaGauge(), QScrollArea()
        self.help, self.refusal = plain_label(), plain_label()
        self.apply_button, revert = QPushButton("Apply"), QPushButton("Revert")
        self._scroll.setWidgetResizable(True)
        self.page.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.refusal.setStyleSheet("color: #B23A00; font-weight: bold;")
        self.help.setMinimumHeight(3 * self.fontMetrics().height())
        buttons, column = QHBoxLayout(), QVBoxLayout(self)
        for button in (self.apply_button, revert):
            buttons.addWidget(button)
        column.setContentsMargins(4, 0, 0, 0)
        for widget in (self.page, self.gauge, self._scroll, self.help, self.refusal):
            column.addWidget(widget, stretch=widget is self._scroll)
        column.addLayout(buttons)
        self.page.activated.connect(self._fill)
        self.apply_button.clicked.connect(self._submit)
        revert.clicked.connect(self._fill)

    def show_config(self, config: Config) -> None:
        """Show the values that are in force."""
        self._config, self._pages = config, {}
        for index, name in enumerate(config.names[:_MOST_CHANNELS]):
            place = ("channel", index)
            self._pages[f"Channel: {name}"] = [
                _Group("Control", (*place, "control"), Control),
                _Group("Adaptive delay", (*place, "control", "adapt"), Adapt),
                _Group("Wiring (while stopped)", place, Channel),
            ]
        self._pages["Loop and guard (while stopped)"] = [
            _Group(name.capitalize(), (name,), table)
            for name, table in (
                ("loop", Loop),
                ("guard", GuardSettings),
                ("recording", RecordingSettings),
            )
        ]
        self._pages["Device (while stopped)"] = [_Group("Device", ("device",), type(config.device))]
        current = self.page.currentText()
        self.page.clear()
        self.page.addItems(self._pages)
        self.page.setCurrentIndex(min(next(iter(config.driven), 0), _MOST_CHANNELS - 1))
        self.page.setCurrentText(current)
        self._fill()

    def show_refusal(self, reason: str) -> None:
        self.refusal.setText(f"Not applied. {reason}")
        self.refusal.show()

    def _fill(self) -> None:
        bar, form = self._scroll.verticalScrollBar(), QWidget()
        position, grid = bar.value() if bar else 0, QGridLayout(form)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        self.rows, groups = {}, self._pages[self.page.currentText()]
        control = self._value(groups[0].path)
        is_control = isinstance(control, Control)
        # A channel without a law yet may be given either form.
        unused = (PAPER_KEYS if control.shaped else SHAPED_KEYS) if is_control else set()
        for group in groups:
            grid.addWidget(QLabel(f"<b>{group.heading}</b>"), grid.rowCount(), 0, 1, 3)
            for name, field in group.table.model_fields.items():
                if is_typable(plain_type(field.annotation)) and name not in {"kind", *unused}:
                    self._add_row(grid, (*group.path, name), field)
        grid.setRowStretch(grid.rowCount(), 1)
        # The old form may be the sender of the signal being handled, so it is deleted later.
        if old := self._scroll.takeWidget():
            old.deleteLater()
        self._scroll.setWidget(form)
        if bar:
            bar.setValue(position)
        self.gauge.show_gain(*(control.kappa, control.kappa_window) if is_control else (0.0, None))
        self.help.setText("Point at a value for its meaning. Enter applies; empty means absent.")
        self.refusal.hide()

    def _value(self, path: KeyPath) -> Any:
        value: Any = self._config
        for part in path:
            value = value[part] if isinstance(part, int) else getattr(value, part, None)
        return value

    def _add_row(self, grid: QGridLayout, path: KeyPath, field: Any) -> None:
        text, line = format_value(self._value(path)), grid.rowCount()
        editor = QLineEdit(text)
        editor.setCursorPosition(0)
        editor.setToolTip(field.description)
        editor.setAccessibleName(str(path[-1]))
        editor.installEventFilter(self)
        editor.returnPressed.connect(self._submit)
        editor.textChanged.connect(lambda new: editor.setStyleSheet(_PENDING * (new != text)))
        for place, widget in enumerate(
            (QLabel(str(path[-1])), editor, QLabel(field.json_schema_extra["unit"]))
        ):
            grid.addWidget(widget, line, place)
        self.rows[path] = _Row(editor, plain_type(field.annotation), text, field.description)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.FocusIn, QEvent.Type.Enter):
            for path, row in self.rows.items():
                if row.editor is watched:
                    self.help.setText(
                        f"{path[-1]}: {row.help} In force: {row.in_force or 'absent'}."
                    )
        return False

    def _submit(self) -> None:
        values = {}
        for path, row in self.rows.items():
            try:
                if row.editor.text() != row.in_force:
                    values[path] = parse_value(row.editor.text(), row.kind)
            except InputError as error:
                self.show_refusal(f"{path[-1]}: {error}")
                return
        if values:
            self.submitted.emit(values)
