"""Operations on sampled signals: their timing, filters and gait events."""
