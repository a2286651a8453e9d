"""The problems and their players: instances, referees, online algorithms and generators."""

__all__: list[str] = []
