"""The latent stress, the yearly rate and the years ahead."""

from hagcore.ui import fits, frame

with frame.page("stress") as workspace:
    if analysis := frame.fitted(workspace, "The stress of each year and a five-year forecast appear here."):
        model = fits.choose_model(workspace, analysis)
        fits.show_stress(analysis, model)
        fits.show_forecast(workspace, analysis, model)
