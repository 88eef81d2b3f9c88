# The most accurate pipeline.
defaults: [plain, _self_]
name: default
