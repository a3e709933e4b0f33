"""The tracker as a managed node: what each transition of its lifecycle does."""

import traceback
from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from rclpy.service import Service

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.configs.file import NODE_NAME
from ntype_phd_ros.nodes.tracker.parameters import ConfiguredNode
from ntype_phd_ros.nodes.tracker.tracking import Tracking


class TrackerNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._tracking: Tracking | None = None
        self._made: dict[Any, Callable[[Any], object]] = {}  # by configuring, and how to end each
        for service in self.services:
            self._guard(service)
        if self.config.autostart:
            self._build()  # outside the transition, which would swallow the reason for a failure
            self.trigger_configure()
            self.trigger_activate()
        else:
            self.get_logger().info("autostart is false: waiting to be configured and activated")

    def reconfigure(self, config: Config) -> None:
        if self._tracking:
            self._tracking.pipeline.reconfigure(config)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            if self._tracking is None:
                self._build()
        except InputError as error:
            self.get_logger().error(f"cannot configure: {error}")
            self._release()
            return TransitionCallbackReturn.FAILURE
        except Exception:
            self._log_failure("configure")  # of which rclpy would say nothing
            raise
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._tracking
        self._tracking.activate()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._tracking
        self._tracking.deactivate()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._release()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _build(self) -> None:
        before = self._entities()
        try:
            self._tracking = Tracking(self)
        finally:
            self._made = {new: end for new, end in self._entities().items() if new not in before}
        self.fix_parameters(True)

    def _release(self) -> None:
        if self._tracking:
            self._tracking.close()
        for entity, destroy in self._made.items():
            destroy(entity)
        self._tracking, self._made = None, {}
        self.fix_parameters(False)

    def _entities(self) -> dict[Any, Callable[[Any], object]]:
        kinds = (
            (self.subscriptions, self.destroy_subscription),
            (self.timers, self.destroy_timer),
            (self.guards, self.destroy_guard_condition),
            (self.services, self.destroy_service),
            (self.publishers, self.destroy_publisher),
        )
        return {entity: destroy for entities, destroy in kinds for entity in entities}

    def _guard(self, service: Service) -> None:
        """Answer a request that fails, where rclpy would let the exception end the node."""
        serve = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return serve(request, response)
            except rclpy_implementation.RCLError:
                pass  # older rclpy, when asked for an impossible transition
            except Exception:
                self._log_failure(f"a request to {service.srv_name}")
            return service.srv_type.Response()  # whose default is no success

        service.callback = guarded

    def _log_failure(self, what: str) -> None:
        self.get_logger().error(f"{what} failed, please report it:\n{traceback.format_exc()}")
