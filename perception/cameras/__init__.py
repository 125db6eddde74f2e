"""RGB-D frames and their sources: RealSense cameras and recordings, folders of pictures, and simulated cameras."""
