from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ConfigureRequest(_message.Message):
    __slots__ = ["config_json", "data_fd", "reads_values"]
    CONFIG_JSON_FIELD_NUMBER: _ClassVar[int]
    DATA_FD_FIELD_NUMBER: _ClassVar[int]
    READS_VALUES_FIELD_NUMBER: _ClassVar[int]
    config_json: str
    data_fd: int
    reads_values: bool
    def __init__(self, config_json: _Optional[str] = ..., data_fd: _Optional[int] = ..., reads_values: bool = ...) -> None: ...

class ConfigureResponse(_message.Message):
    __slots__ = ["label_names", "reads_data_fd"]
    LABEL_NAMES_FIELD_NUMBER: _ClassVar[int]
    READS_DATA_FD_FIELD_NUMBER: _ClassVar[int]
    label_names: _containers.RepeatedScalarFieldContainer[str]
    reads_data_fd: bool
    def __init__(self, label_names: _Optional[_Iterable[str]] = ..., reads_data_fd: bool = ...) -> None: ...

class ExtractRequest(_message.Message):
    __slots__ = ["data", "header", "lengths", "separator", "source"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    LENGTHS_FIELD_NUMBER: _ClassVar[int]
    SEPARATOR_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    header: _containers.RepeatedScalarFieldContainer[str]
    lengths: _containers.RepeatedScalarFieldContainer[int]
    separator: str
    source: str
    def __init__(self, source: _Optional[str] = ..., data: _Optional[bytes] = ..., lengths: _Optional[_Iterable[int]] = ..., header: _Optional[_Iterable[str]] = ..., separator: _Optional[str] = ...) -> None: ...

class ExtractResponse(_message.Message):
    __slots__ = ["errors", "label_set", "label_sets", "ones", "record", "records", "time", "total", "value"]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    LABEL_SETS_FIELD_NUMBER: _ClassVar[int]
    LABEL_SET_FIELD_NUMBER: _ClassVar[int]
    ONES_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    errors: _containers.RepeatedCompositeFieldContainer[RecordError]
    label_set: _containers.RepeatedScalarFieldContainer[int]
    label_sets: _containers.RepeatedCompositeFieldContainer[LabelSet]
    ones: _containers.RepeatedScalarFieldContainer[int]
    record: _containers.RepeatedScalarFieldContainer[int]
    records: int
    time: _containers.RepeatedScalarFieldContainer[int]
    total: _containers.RepeatedScalarFieldContainer[int]
    value: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, records: _Optional[int] = ..., record: _Optional[_Iterable[int]] = ..., ones: _Optional[_Iterable[int]] = ..., total: _Optional[_Iterable[int]] = ..., label_set: _Optional[_Iterable[int]] = ..., time: _Optional[_Iterable[int]] = ..., value: _Optional[_Iterable[float]] = ..., label_sets: _Optional[_Iterable[_Union[LabelSet, _Mapping]]] = ..., errors: _Optional[_Iterable[_Union[RecordError, _Mapping]]] = ...) -> None: ...

class LabelSet(_message.Message):
    __slots__ = ["values"]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, values: _Optional[_Iterable[str]] = ...) -> None: ...

class RecordError(_message.Message):
    __slots__ = ["message", "record"]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    message: str
    record: int
    def __init__(self, record: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...
